"""Pain as studies give it: brief stimuli, and no marker for rest."""

from dataclasses import replace

import numpy as np
import pytest

from bci.formats.read import read_recording
from bci.model import Model
from bci.settings import Settings
from bci.signals import Marker, Recording, Signal
from calibration.fitting.prior import skin_prior
from calibration.replay import replay
from calibration.scoring import summarise
from calibration.training import train
from devices.simulated.person import SimulatedPerson

SETTINGS, LABELS = Settings(), {"laser": "pain"}
HEADBAND = ("TP9", "AF7", "AF8", "TP10")


def stimuli(seed, count=24, apart_s=(11, 17)):
    onsets_s = np.cumsum(np.random.default_rng(seed).uniform(*apart_s, count))
    return onsets_s, tuple(Marker(float(onset_s), "laser") for onset_s in onsets_s)


def skin(seed, sizes_us=(0.4,) * 24):
    onsets_s, markers = stimuli(seed)
    times_s = np.arange(0, onsets_s[-1] + 15, 0.1)
    since_s = np.maximum(times_s[:, None] - onsets_s - 2, 0)
    values = 4 + 4 * (np.exp(-since_s / 3) - np.exp(-since_s / 1.5)) @ sizes_us
    values += np.random.default_rng(seed).normal(0, 0.002, len(values))
    sc = Signal("EDA", ("EDA",), 10, times_s, values[:, None].astype(np.float32))
    return Recording(f"skin {seed}", sc=sc, markers=markers)


def evoked(seed, channels, size_uv=30):
    onsets_s, markers = stimuli(seed, 14, (9, 12))
    eeg = SimulatedPerson(0, 125, seed).record([], onsets_s[-1] + 5).eeg
    since_s = eeg.times_s[:, None] - onsets_s
    n2, p2 = (np.exp(-(((since_s - at_s) / 0.06) ** 2)).sum(axis=1) for at_s in (0.22, 0.38))
    samples = eeg.samples[:, 7:11] + size_uv * np.outer(p2 - n2, (1, 0.5, 0.5, 0.1))
    eeg = replace(eeg, channels=channels, samples=samples.astype(np.float32))
    return Recording(f"EEG {seed}", eeg, markers=markers)


def scored(recording, model, open_loop=False):
    steps = replay(recording, model, SETTINGS, open_loop=open_loop)
    return summarise(steps, recording.markers, "healthy", LABELS, model=model)


def test_the_skin_is_answered_on_the_rise_of_its_response():
    model = Model.loads(train([skin(0)], SETTINGS, labels=LABELS).dumps(), "model")
    assert model.brief and model.beats_chance
    assert len(model.verdict.splitlines()) == 2
    result = scored(skin(1), model)
    assert result["recall"] > 0.8 > 0.5 > result["chance_recall"] > 0.2
    assert 2 < result["delay_s"] < 4.5
    assert result["sc"]["therapies_supported"] == result["therapies"]


@pytest.mark.parametrize("decoder", ["classic", "auto"])
def test_train_and_replay_score_trials_by_one_rule(decoder):
    first, second = (skin(seed, np.tile((0.3, 0, 0.01), 8)) for seed in (0, 1))
    options = {"labels": LABELS, "decoder": decoder}
    reported = train([first, second], SETTINGS, cv="file", **options).scores["sc"]
    labels, values = (
        np.array(each[49:]) for each in (reported.trial_labels, reported.trial_probabilities)
    )
    expected = (values[labels == "pain", None] > values[labels == "rest"]).mean()
    replayed = scored(second, train([first], SETTINGS, **options), open_loop=True)
    assert 0.5 < replayed["sc"]["trial_auc"] == pytest.approx(expected, abs=1e-9) != 1


@pytest.mark.parametrize(
    ("sizes_us", "words"),
    [
        (np.zeros(24), "hardly responds: it rose after 0 of 24"),
        (0.85 ** np.arange(24), "habituate"),
    ],
)
def test_the_verdict_tells_of_a_skin_that_is_silent_or_tires(sizes_us, words):
    assert words in train([skin(0, sizes_us)], SETTINGS, labels=LABELS).verdict


def test_a_calibration_moves_the_prior():
    prior, probe = skin_prior(), skin(1)
    assert "ds004926" in prior.source and prior.licence == "CC0"
    responder = train([skin(0)], SETTINGS, labels=LABELS)
    unrelated = train([replace(skin(0), markers=stimuli(5, 22)[1])], SETTINGS, labels=LABELS)
    spreads = [
        np.std([step.p_sc for step in replay(probe, model, SETTINGS, open_loop=True)[8:]])
        for model in (responder, unrelated)
    ]
    assert spreads[0] > 2 * spreads[1]


def test_a_person_of_the_prior_is_left_out_of_it(shared_data):
    prior, chosen = skin_prior(), []
    for person in ("sub-01", "sub-03"):
        path = next((shared_data / "heat_pain" / person).glob("ses-01/beh/*_physio.tsv.gz"))
        chosen.append(prior.trees_for([read_recording(path)]))
    assert chosen == [member.trees for member in prior.members[:2]]
    assert len(prior.trees_for([skin(0)]).leaves.unpack()) == 6 * len(chosen[0].leaves.unpack())


def test_real_heat_trains_and_replays_as_it_stands(cli, shared_data):
    person = shared_data / "heat_pain" / "sub-19"
    first, second = (sorted(person.glob(f"ses-0{day}/beh/*_physio.tsv.gz")) for day in (1, 2))
    cli("train", *first, "--label", "heat=pain", "--out", "m.json")
    result = cli("replay", second[0], "--model", "m.json", "--json").json
    assert result["recall"] > result["chance_recall"] + 0.2
    assert (
        cli("replay", second[0], "--model", "m.json", "--open-loop", "--json").json["sc"][
            "trial_auc"
        ]
        > 0.8
    )


@pytest.mark.parametrize("channels", [("Cz", "C3", "C4", "T7"), HEADBAND])
def test_an_evoked_potential_is_found_wherever_it_falls_between_steps(channels):
    model = Model.loads(train([evoked(0, channels)], SETTINGS, labels=LABELS).dumps(), "model")
    assert "evoked potential" in model.scores["eeg"].method
    assert model.beats_chance
    assert ("has none of Cz, C3" in model.warnings[0]) == (channels == HEADBAND)
    result = scored(evoked(1, channels), model)
    assert result["recall"] > 0.8
    assert result["delay_s"] < 1.3
    assert result["false_triggers_per_min"] < 1.5


def test_without_a_potential_the_model_is_at_chance():
    assert not train([evoked(0, HEADBAND, size_uv=0)], SETTINGS, labels=LABELS).beats_chance


@pytest.mark.parametrize("share", [0.0, 0.4, 0.95])
def test_training_is_cancelled_by_its_progress_callback(share):
    def progress(done):
        if done > share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train([skin(0)], SETTINGS, labels=LABELS, progress=progress)
