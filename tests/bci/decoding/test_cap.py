"""A cap that is not as it was at the calibration."""

from dataclasses import replace

import numpy as np
import pytest

from bci.decoding.cap import EYES_CLOSED_NOTE
from bci.engine import Engine
from bci.settings import Settings
from bci.signals import TRIAL_END, Marker
from bci.treatment.trials import EYES_CLOSED, plan_length_s, plan_trials
from calibration.replay import replay
from calibration.training import train
from devices.simulated.person import SimulatedPerson

RATE_HZ, CAP = 160, SimulatedPerson.channels
DECODED = ("C3", "Cz", "C4", "CPz", "CP1", "CP2", "FC1", "FC2", "Pz", "P3", "O1", "O2")
SETTINGS = Settings.model_validate({"decoding": {"channels": DECODED}})


def record(count, day, more_s=0):
    plan = plan_trials("healthy", count, day)
    recording = SimulatedPerson(0, RATE_HZ, day).record(plan, plan_length_s(plan) + more_s)
    return replace(recording, sc=None)


@pytest.fixture(scope="module")
def model():
    return train([record(24, 0)], SETTINGS, decoder="riemann")


@pytest.fixture
def recording():
    return record(4, 1)


def part(recording, labels, start_s=0, end_s=np.inf):
    times_s = recording.eeg.times_s
    return np.ix_((times_s >= start_s) & (times_s < end_s), [CAP.index(each) for each in labels])


def add_noise(recording, where, size_uv):
    shape = recording.eeg.samples[where].shape
    recording.eeg.samples[where] += np.random.default_rng(0).normal(0, size_uv, shape)


def close_eyes(recording, start_s, end_s):
    where = part(recording, ("O1", "O2"), start_s, end_s)
    recording.eeg.samples[where] += 35 * np.sin(2 * np.pi * 10 * recording.eeg.times_s[where[0]])


def decode(recording, model, open_loop=True):
    changes = []
    steps = replay(recording, model, SETTINGS, open_loop=open_loop, channel_changes=changes)
    return steps, np.array([step.p_eeg for step in steps], float), changes


@pytest.mark.parametrize("cause", ["flat", "NaN", "noisy"])
def test_a_channel_that_fails_and_recovers_is_told_and_filled_in(model, recording, cause):
    _, clean, none = decode(recording, model)
    where = part(recording, ["C3"], 10, 40)
    if cause == "noisy":
        add_noise(recording, where, 60)
    else:
        recording.eeg.samples[where] = 0 if cause == "flat" else np.nan
    _, mended, (lost, back) = decode(recording, model)
    assert (none, lost.lost, back.lost) == ([], {"C3": cause}, {})
    assert 10 < lost.time_s <= 11.5 and 44 <= back.time_s <= 46
    assert f"C3 ({cause})" in lost.text
    assert np.isnan(mended[23:]).sum() <= np.isnan(clean[23:]).sum() + 1
    assert np.nanmean(np.abs(mended - clean)[23:80]) < 0.15 < np.nanstd(clean)


def test_past_the_spare_channels_nothing_is_decoded(model, recording):
    assert model.eeg.spare_channels == 3
    recording.eeg.samples[part(recording, ["C3", "Cz", "O1"], 5)] = 0
    recording.eeg.samples[part(recording, ["C4"], 20, 30)] = np.nan
    steps, values, changes = decode(recording, model)
    assert np.isfinite(values[14:40]).mean() > 0.9 < np.isfinite(values[70:]).mean()
    assert np.isnan(values[40:60]).all()
    assert [len(change.lost) for change in changes[:2]] == [3, 4]
    assert "can do without 3" in changes[1].text
    assert {step.p_fused for step in steps[40:60]} == {None}


def test_losses_do_not_depend_on_chunking(model, recording):
    recording.eeg.samples[part(recording, ["C3"], 7.03, 20.2)] = np.nan
    add_noise(recording, part(recording, ["O1"], 15, 33), 100)
    whole, _, changes = decode(recording, model, open_loop=False)
    engine, steps = Engine(model, SETTINGS, start_s=0, eeg_channels=CAP, eeg_rate_hz=RATE_HZ), []
    for rows in np.array_split(np.arange(len(recording.eeg.times_s)), 701):
        engine.push_eeg(recording.eeg.times_s[rows], recording.eeg.samples[rows])
        steps += engine.advance(engine.complete_s)
    assert (steps, engine.channel_changes) == (whole, changes)
    assert len(changes) >= 3


def test_with_a_channel_lost_a_pop_is_still_rejected(model, recording):
    recording.eeg.samples[part(recording, ["Cz"])] = 0
    recording.eeg.samples[part(recording, ["C3"], 5.2)] += 500
    steps, _, changes = decode(recording, model)
    assert [steps[i].eeg_note for i in (9, 10, 14)] == ["", "artefact", ""]
    assert [change.lost for change in changes] == [{"Cz": "flat"}]


def test_stimulation_that_passes_the_limit_in_one_channel_is_not_filled_in(model, recording):
    rows = slice(10 * RATE_HZ, 20 * RATE_HZ, 3)
    recording.eeg.samples[rows] += 40
    recording.eeg.samples[rows, CAP.index("C3")] += 1000
    assert np.isnan(decode(recording, model)[1][20:40]).all()


@pytest.mark.parametrize("gain", [0.7, 1.4])
def test_another_gain_changes_little(model, recording, gain):
    clean = decode(recording, model)[1]
    recording.eeg.samples[:] *= gain
    assert np.nanmean(np.abs(decode(recording, model)[1] - clean)) < 0.08


def test_closed_eyes_are_not_decoded_until_a_calibration_has_met_them(model, recording):
    close_eyes(recording, 0, np.inf)
    assert {step.eeg_note for step in decode(recording, model)[0][4:]} <= {
        EYES_CLOSED_NOTE,
        "artefact",
    }

    first = record(24, 0, more_s=40)
    start_s = first.eeg.times_s[-1] - 40
    close_eyes(first, start_s, np.inf)
    block = (Marker(start_s, EYES_CLOSED), Marker(start_s + 40, TRIAL_END))
    taught = train([replace(first, markers=first.markers + block)], SETTINGS, decoder="riemann")
    assert len(taught.scores["eeg"].trial_labels) == 24
    assert np.isfinite(decode(recording, taught)[1]).mean() > 0.7
    resting = replace(SimulatedPerson(0, RATE_HZ, 2).record([], 60), sc=None)
    close_eyes(resting, 0, np.inf)
    assert sum(step.triggered for step in decode(resting, taught, open_loop=False)[0]) <= 1
