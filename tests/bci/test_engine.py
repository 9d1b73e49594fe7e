"""The engine's contract, which every decoder keeps."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numba.core import event

from bci.decoding import (
    cap,
    classifiers,
    complexity,
    eeg_features,
    filters,
    frontends,
    sc_features,
    sc_windows,
    windows,
)
from bci.engine import SETTLING_S, Engine
from bci.errors import InputError
from bci.model import Model
from bci.settings import Settings
from bci.signals import Signal
from bci.treatment.therapy import Wave
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.replay import replay
from calibration.training import train
from devices.simulated.person import SimulatedPerson

SETTINGS, RATE_HZ = Settings(), 200
CHANNELS = SimulatedPerson.channels
C3 = CHANNELS.index("C3")


def record(count, day):
    plan = plan_trials("healthy", count, day)
    return SimulatedPerson(0, RATE_HZ, day).record(plan, plan_length_s(plan))


@cache
def trained(decoder):
    return Model.loads(train([record(24, 0)], SETTINGS, decoder=decoder).dumps(), decoder)


@pytest.fixture(params=["classic", "riemann", "auto"])
def model(request):
    return trained(request.param)


@pytest.fixture
def recording():
    return record(3, 1)


def new_engine(model, **options):
    inputs = {"eeg_channels": CHANNELS, "eeg_rate_hz": RATE_HZ, "sc_rate_hz": 5}
    return Engine(model, SETTINGS, **{"start_s": 0} | inputs | options)


def run(model, recording, **options):
    engine = new_engine(model, **options)
    engine.push_eeg(recording.eeg.times_s, recording.eeg.samples)
    engine.push_sc(recording.sc.times_s, recording.sc.samples)
    return engine.advance(engine.complete_s)


def during(signal, start_s, end_s):
    return (signal.times_s >= start_s) & (signal.times_s < end_s)


def without(signal, start_s, end_s):
    kept = ~during(signal, start_s, end_s)
    return replace(signal, times_s=signal.times_s[kept], samples=signal.samples[kept])


def between(steps, start_s, end_s):
    return [step for step in steps if start_s <= step.time_s <= end_s]


def test_unseen_pain_scores_higher_than_rest(model):
    steps = run(model, record(12, 2), open_loop=True)
    means = {"pain": [], "rest": [], "nonpain": []}
    for start_s, duration_s, label in plan_trials("healthy", 12, 2):
        means[label] += [
            s.p_eeg for s in between(steps, start_s + 1, start_s + duration_s) if s.p_eeg
        ]
    assert np.mean(means["rest"]) + 0.1 < np.mean(means["pain"]) < 1
    assert not any(step.triggered for step in steps)


@pytest.mark.parametrize("seed", range(3))
def test_the_output_does_not_depend_on_chunking(model, seed):
    rng, recording = np.random.default_rng(seed), record(6, 1)
    recording.eeg.samples[5000, C3] = np.nan
    eeg, sc = without(recording.eeg, 40, 41.3), without(recording.sc, 50, 53)
    for signal, jitter_s in ((eeg, 0.03), (sc, 0.15)):  # large enough to step back
        signal.times_s[:] += rng.uniform(-jitter_s, jitter_s, len(signal.times_s))
    whole = run(model, replace(recording, eeg=eeg, sc=sc))

    engine, steps, sc_at = new_engine(model), [], 0
    edges = np.cumsum(rng.choice([0, 1, 2, 7, 40, 333], 2000))
    for rows in np.split(np.arange(len(eeg.times_s)), edges[edges < len(eeg.times_s)]):
        engine.push_eeg(eeg.times_s[rows], eeg.samples[rows])
        ahead = slice(sc_at, max(sc_at, int((sc.times_s < engine.complete_s + 0.5).sum())))
        engine.push_sc(sc.times_s[ahead], sc.samples[ahead])
        sc_at = ahead.stop
        steps += engine.advance(engine.complete_s)
    assert steps == whole
    assert any(step.triggered for step in steps)
    assert sum(step.p_eeg is not None for step in steps) > 40


def test_replay_is_the_same_engine(model, recording):
    assert replay(recording, model, SETTINGS) == run(model, recording)


def test_a_step_comes_with_its_last_sample_and_waits_for_no_skin_conductance(model, recording):
    engine, eeg, sc = new_engine(model, open_loop=True), recording.eeg, recording.sc
    last = 5 * RATE_HZ - 1
    engine.push_sc(sc.times_s[:23], sc.samples[:23])
    engine.push_eeg(eeg.times_s[:last], eeg.samples[:last])
    assert engine.advance(engine.complete_s)[-1].time_s == 4.5
    engine.push_eeg(eeg.times_s[last : last + 1], eeg.samples[last : last + 1])
    (step,) = engine.advance(engine.complete_s)
    assert step.time_s == 5
    assert None not in (step.p_eeg, step.p_sc)
    assert engine.advance(1) == []


def test_a_stall_gives_no_value_and_late_samples_do_no_harm(model, recording):
    engine = new_engine(model, open_loop=True)
    stalled = engine.advance(5)
    assert {step[1:] for step in stalled} == {(None, None, None, False, "missing", "missing")}
    engine.push_eeg(recording.eeg.times_s, recording.eeg.samples)
    assert all(step.p_eeg is not None for step in engine.advance(8))


@pytest.mark.parametrize(
    ("eeg_uv", "sc_us", "note"),
    [(np.nan, np.nan, "NaN"), (np.inf, np.inf, "NaN"), (187_500, 50, "flat")],
)
def test_bad_samples_give_no_value_and_no_trigger(model, recording, eeg_uv, sc_us, note):
    recording.eeg.samples[during(recording.eeg, 2, 30), C3 : C3 + 8] = eeg_uv
    recording.sc.samples[during(recording.sc, 0, 30)] = sc_us
    steps = run(model, recording)
    assert {step[1:] for step in between(steps, 2.5, 30)} == {(None, None, None, False, note, note)}
    assert between(steps, 31, 31)[0].p_eeg is not None


def test_a_channel_that_is_not_decoded_may_be_dead(recording):
    clean = run(trained("classic"), recording)
    recording.eeg.samples[:, CHANNELS.index("O1")] = np.nan
    assert run(trained("classic"), recording) == clean


def test_a_gap_restarts_the_filters_from_the_new_level(model, recording):
    recording.eeg.samples[recording.eeg.times_s > 5] += 50_000
    steps = run(model, replace(recording, eeg=without(recording.eeg, 4.2, 5.2)), open_loop=True)
    assert [step.eeg_note for step in between(steps, 4, 6)] == ["", "missing", "missing", "gap", ""]


@pytest.mark.parametrize("stamp_s", [1e9, 0.0, np.nan])
def test_a_stray_time_stamp_costs_one_window(model, recording, stamp_s):
    recording.eeg.times_s[10 * RATE_HZ + 20] = recording.sc.times_s[51] = stamp_s
    steps = run(model, recording, open_loop=True)
    assert [step.eeg_note for step in between(steps, 10, 11)] == ["", "gap", ""]
    assert steps[-1].time_s == 44
    assert all(step.p_sc is not None for step in between(steps, 4.5, 44))


@pytest.mark.parametrize("artefact", ["pop", "pulses"])
def test_pops_and_stimulation_are_rejected(model, recording, artefact):
    eeg = recording.eeg
    if artefact == "pop":
        after = eeg.times_s >= 5.2
        eeg.samples[after, C3] += 500 * np.exp(-(eeg.times_s[after] - 5.2) / 0.3)
    else:
        eeg.samples[np.flatnonzero(during(eeg, 5.2, 5.5))[:: RATE_HZ // 50]] += 2000
    steps = run(model, recording, open_loop=True)
    assert [between(steps, at_s, at_s)[0].eeg_note for at_s in (5, 5.5, 8)] == ["", "artefact", ""]


def test_a_skin_electrode_that_drops_off_is_rejected(model, recording):
    recording.sc.samples[recording.sc.times_s > 5] += 30
    assert between(run(model, recording, open_loop=True), 6, 6)[0].sc_note == "artefact"


def test_a_skin_electrode_that_lifts_and_returns_is_no_response(model, recording):
    recording.sc.samples[during(recording.sc, 5, 6)] = 0.005
    steps = between(run(model, recording, open_loop=True), 5.5, 7.5)
    assert steps and all(step.p_sc is None for step in steps)


def test_nothing_from_during_a_therapy_reaches_a_later_step(model, recording):
    clean = run(model, recording, schedule_s=[10])
    release_s = Wave.starting(10, SETTINGS.therapy).release_s
    resume_s = release_s + SETTINGS.therapy.refractory_s
    for signal, size in ((recording.eeg, 1e6), (recording.sc, 100)):
        signal.samples[np.flatnonzero(during(signal, 10, release_s + SETTLING_S))[::2]] += size
    steps = run(model, recording, schedule_s=[10])
    assert between(steps, 10.5, 44) == between(clean, 10.5, 44)
    resting = {step[1:] for step in between(steps, 10.5, resume_s - 0.5)}
    assert resting == {(None, None, None, False, "therapy", "therapy")}
    assert between(steps, resume_s, resume_s)[0].p_eeg is not None
    assert between(steps, resume_s + 2, resume_s + 2)[0].p_sc is not None


def test_a_schedule_replaces_the_decoders_triggers_and_keeps_the_refractory_time(recording):
    steps = run(trained("classic"), recording, schedule_s=[30.2, 3, 4])
    assert [step.time_s for step in steps if step.triggered] == [3, 10.5, 30.5]


@pytest.mark.parametrize("rate_hz", [15, 1000])
def test_skin_conductance_of_another_rate_gives_the_same_answers(model, recording, rate_hz):
    sc, times_s = recording.sc, np.arange(0, 44, 1 / rate_hz)
    values = np.interp(times_s - 0.1, sc.times_s, sc.samples[:, 0]).astype(np.float32)[:, None]
    faster = replace(recording, sc=Signal("EDA", ("EDA",), rate_hz, times_s, values))
    slow, fast = (
        np.array([step.p_sc for step in replay(each, model, SETTINGS, open_loop=True)[9:]])
        for each in (recording, faster)
    )
    assert np.ptp(slow) > 0.2
    assert np.abs(slow - fast).mean() < 0.03


def test_either_modality_runs_alone(model, recording):
    for absent, present in (("eeg", "sc"), ("sc", "eeg")):
        steps = replay(replace(recording, **{absent: None}), model, SETTINGS, open_loop=True)
        assert {getattr(step, f"{absent}_note") for step in steps} == {"missing"}
        assert getattr(steps[20], f"p_{present}") is not None


def test_channels_are_found_by_label(model, recording):
    eeg = replace(recording.eeg, samples=recording.eeg.samples[:, ::-1])
    labels = [f"EEG {label.upper()}-REF" for label in reversed(CHANNELS)]
    assert run(model, replace(recording, eeg=eeg), eeg_channels=labels) == run(model, recording)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"eeg_rate_hz": 500}, "200 Hz.*500 Hz"),
        ({"eeg_channels": ["Cz", "C3", "C4", "Oz"]}, "CP1.*Oz"),
        ({"eeg_rate_hz": None, "sc_rate_hz": None}, "EEG and skin conductance.*no signal"),
    ],
)
def test_a_misfit_is_refused_with_both_sides_named(inputs, message):
    with pytest.raises(InputError, match=message):
        new_engine(trained("classic"), **inputs)


def test_the_constructor_warms_up_every_kernel_that_the_loop_needs(model, recording, monkeypatch):
    """Kernels stay compiled for the whole process, so watch for the argument types they get."""
    from numba import typeof
    from numba.core.dispatcher import Dispatcher

    calls = set()

    def watched(kernel):
        return lambda *args: calls.add((kernel, *map(typeof, args))) or kernel(*args)

    run(model, recording)  # kernels that call kernels must be compiled before the patch
    features = (complexity, eeg_features, sc_features)
    for module in (*features, cap, classifiers, filters, frontends, sc_windows, windows):
        for name, value in list(vars(module).items()):
            if isinstance(value, Dispatcher):
                monkeypatch.setattr(module, name, watched(value))
    engine, eeg, sc = new_engine(model, schedule_s=[5]), recording.eeg, recording.sc
    warmed = set(calls)
    with event.install_recorder("numba:compile") as compiled:
        engine.advance(1)
        for rows in (slice(1), slice(1, 50), slice(60, 4000)):
            engine.push_eeg(eeg.times_s[rows], np.asfortranarray(eeg.samples[rows]))
            engine.push_sc(sc.times_s[rows], sc.samples[rows])
        assert engine.advance(20)[-1].p_eeg is not None
    assert len(warmed) >= 4
    assert calls == warmed
    assert not compiled.buffer


def test_memory_does_not_grow(recording):
    engine, sizes = new_engine(trained("riemann")), []
    tracemalloc.start()
    for lap in range(8):
        engine.push_eeg(recording.eeg.times_s + 44 * lap, recording.eeg.samples)
        engine.push_sc(recording.sc.times_s + 44 * lap, recording.sc.samples)
        engine.advance(engine.complete_s)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < 200_000  # a lap brings 280,000 bytes of decoded samples


def test_a_pause_holds_back_triggers_and_the_schedule(recording):
    engine = new_engine(trained("classic"), schedule_s=[3])
    engine.push_eeg(recording.eeg.times_s, recording.eeg.samples)
    engine.paused = True
    steps = engine.advance(10)
    engine.paused = False
    assert [step.time_s for step in steps + engine.advance(30) if step.triggered] == [13]


def test_the_skin_alone_starts_no_therapy_while_the_eeg_is_blind(recording):
    model = trained("auto")
    model = model.model_copy(
        update={"trigger": model.trigger.model_copy(update={"threshold": 0.5})}
    )
    assert any(step.triggered for step in replay(replace(recording, eeg=None), model, SETTINGS))
    recording.eeg.samples[:] = 0
    assert not any(step.triggered for step in replay(recording, model, SETTINGS))
