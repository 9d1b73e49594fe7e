from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

from bci.errors import InputError
from bci.settings import Settings
from bci.signals import TRIAL_END
from bci.treatment.trials import plan_length_s, plan_trials
from calibration import statistics
from calibration.fitting import budget
from calibration.fitting.riemann import artefact_limits
from calibration.replay import replay
from calibration.training import train
from devices.simulated.person import SimulatedPerson

SETTINGS, CHANNELS = Settings(), SimulatedPerson.channels


def record(count=24, day=0, protocol="healthy", rate_hz=125):
    plan = plan_trials(protocol, count, day)
    recording = SimulatedPerson(0, rate_hz, day).record(plan, plan_length_s(plan))
    return replace(recording, name=f"day{day}.xdf")


def decoding(**values):
    return Settings.model_validate({"decoding": values})


def riemann(recordings, settings=SETTINGS, **options):
    return train(recordings, settings, **{"decoder": "riemann", "modality": "eeg"} | options)


def shuffled(recording, seed):
    texts = [marker.text for marker in recording.markers if marker.text != TRIAL_END]
    drawn = iter(np.random.default_rng(seed).permutation(texts).tolist())
    markers = [
        m if m.text == TRIAL_END else m._replace(text=next(drawn)) for m in recording.markers
    ]
    return replace(recording, markers=tuple(markers))


def keep_channels(recording, channels):
    samples = recording.eeg.samples[:, [CHANNELS.index(label) for label in channels]]
    return replace(recording, eeg=replace(recording.eeg, channels=channels, samples=samples))


def in_pain(recording):
    times_s, starts_s = (
        recording.eeg.times_s,
        [m.time_s for m in recording.markers if m.text == "pain"],
    )
    return np.any([(times_s >= start_s) & (times_s < start_s + 4) for start_s in starts_s], axis=0)


def test_a_model_keeps_what_a_report_needs():
    shares = []
    model = train([record(36, 0), record(24, 1)], SETTINGS, subject="P01", progress=shares.append)
    assert (model.subject, model.files) == ("P01", ("day0.xdf", "day1.xdf"))
    assert model.verdict.startswith("The model beats chance")
    assert model.warnings == ()
    assert shares == sorted(shares)
    assert shares[-1] == 1
    for scores in model.scores.values():
        assert scores.beats_chance
        assert 0.5 < scores.trial_auc_interval[0] < scores.trial_auc <= scores.trial_auc_interval[1]
        assert len(scores.trial_probabilities) == len(scores.trial_labels) == 60
        assert np.sum(scores.two_classes.trials, axis=1).tolist() == [20, 20]
        assert np.sum(scores.three_classes.trials) == 60
        assert scores.three_classes.trial_accuracy > 0.45
    importances = model.scores["eeg"].feature_importances
    assert max(importances, key=importances.get).startswith("8-13 Hz")
    assert sum(model.weights) == pytest.approx(1)
    assert set(model.trigger_scores) == {"published", "evidence", "eeg alone", "sc alone"}


@pytest.mark.parametrize("decoder", ["classic", "riemann", "auto"])
def test_shuffled_labels_score_at_chance(decoder):
    recording = keep_channels(record(), (*SETTINGS.decoding.channels, "Pz", "O1"))
    models = [train([shuffled(recording, seed)], SETTINGS, decoder=decoder) for seed in range(3)]
    for modality in ("eeg", "sc"):
        for measure in ("window_accuracy", "trial_accuracy", "trial_auc"):
            mean = np.mean([getattr(model.scores[modality], measure) for model in models])
            assert mean == pytest.approx(0.5, abs=0.17)
    assert sum(model.beats_chance for model in models) <= 1
    assert any("does not beat chance" in model.verdict for model in models)


def test_the_permutation_test_holds_its_level_even_for_scores_that_saw_the_labels():
    rng, pain = np.random.default_rng(0), np.arange(24) % 2 == 0
    cheating = pain.astype(float)
    ps = [statistics.permutation_p(cheating, rng.normal(size=(24, 9)), pain) for _ in range(200)]
    assert 0.01 <= np.mean(np.array(ps) <= 0.05) <= 0.09
    assert statistics.permutation_p(cheating, rng.normal(size=(24, 9)) + pain[:, None], pain) < 0.01


def test_scores_and_intervals_agree_with_libraries():
    from scipy.stats import binomtest
    from sklearn.metrics import balanced_accuracy_score, roc_auc_score

    pain = np.arange(40) < 13
    scores = (np.random.default_rng(0).uniform(0, 0.7, 40) + 0.3 * pain).round(1) + 0.01
    assert statistics.auc(scores, pain) == pytest.approx(roc_auc_score(pain, scores))
    expected = balanced_accuracy_score(pain, scores > 0.5)
    assert statistics.accuracy(scores, pain) == pytest.approx(expected)
    wilson = binomtest(30, 40).proportion_ci(method="wilson")
    assert statistics.accuracy_interval(0.75, np.arange(40) < 20) == pytest.approx(wilson, abs=1e-4)


@pytest.mark.parametrize("decoder", ["classic", "riemann"])
def test_a_stimulation_artefact_is_reported(decoder):
    recording = record(rate_hz=250)
    assert not any("control" in each for each in riemann([recording], decoder=decoder).warnings)
    recording.eeg.samples[np.flatnonzero(in_pain(recording))[::5]] += 40
    (warning,) = (
        each for each in riemann([recording], decoder=decoder).warnings if "control" in each
    )
    assert "above 45 Hz" in warning
    assert "stimulation's 50 Hz" in warning


def test_blinks_that_follow_the_class_are_reported():
    recording = record()
    blinks = 150 * np.sin(np.pi * recording.eeg.times_s) ** 20 * in_pain(recording)
    recording.eeg.samples[:, :2] += blinks[:, None]
    assert any("blinks at Fp1 and Fp2" in each for each in riemann([recording]).warnings)


def test_the_artefact_limit_follows_the_person_where_the_fixed_one_blinds():
    recording = record()
    recording.eeg.samples[:] *= 2.5
    (warning,) = riemann([recording], decoder="classic").warnings
    assert "decoding.reject_uv" in warning
    assert riemann([recording]).scores["eeg"].rejected_share < 0.02


def test_neither_pops_nor_a_wild_person_lift_the_limit_for_ever():
    swings_uv = np.full((100, 2, 2), (40.0, 900.0))
    swings_uv[:20, :, 0] = 5000
    assert artefact_limits(swings_uv, 1000)[0].tolist() == [320, 1000]


def test_auto_copes_with_a_cap_that_lacks_channels_and_with_bad_ones():
    cap = ("C3", "Cz", "C4", "CPz", "Pz", "O1", "O2", "P3")
    recording = keep_channels(record(), cap)
    recording.eeg.samples[:, cap.index("O1")] = 0
    recording.eeg.samples[::200, cap.index("O2")] += 20_000
    recording = replace(recording, eeg=replace(recording.eeg, bad=("C4",)))
    model = train([recording], SETTINGS, modality="eeg")
    assert not {"O1", "O2", "C4"} & set(model.eeg.channels)
    assert model.scores["eeg"].rejected_share < 0.02
    for words in ("no CP1, CP2", "flat or NaN: O1", "artefacts: O2", "bad: C4"):
        assert words in " ".join(model.warnings)
    with pytest.raises(InputError, match="no channel CP1, CP2"):
        riemann([recording])


def test_auto_finds_a_signal_outside_the_published_channels():
    recording = shuffled(keep_channels(record(36), (*SETTINGS.decoding.channels, "P3")), 0)
    rhythm = 30 * np.sin(2 * np.pi * 11 * recording.eeg.times_s) * ~in_pain(recording)
    recording.eeg.samples[:, -1] += rhythm
    model = train([recording], SETTINGS, modality="eeg")
    importances = model.scores["eeg"].channel_importances
    assert max(importances, key=importances.get) == "P3"
    assert model.scores["eeg"].trial_auc > 0.9


def test_a_flat_decoded_channel_is_named_and_can_be_excluded():
    recording = record()
    recording.eeg.samples[:, CHANNELS.index("C4")] = 0
    with pytest.raises(InputError, match=r"C4 \(100% of the time\).*decoding.exclude"):
        riemann([recording])
    assert "C4" not in riemann([recording], decoding(exclude=["c4"])).eeg.channels


def test_useless_skin_conductance_stays_out_of_the_fusion():
    recording = record(36)
    unrelated = replace(recording, sc=SimulatedPerson(1, 125).record([], 440).sc)
    assert riemann([unrelated], modality=None).weights == (1, 0)
    recording.sc.samples[:] = 5
    model = riemann([recording], modality=None)
    assert model.sc is None
    assert "decodes EEG alone" in model.warnings[0]


def test_the_threshold_keeps_to_the_budget_or_says_that_it_cannot_know():
    recordings = [record(36)]
    loose, tight = (riemann(recordings, decoding(false_triggers_per_min=n)) for n in (3, 0.1))
    assert tight.threshold >= loose.threshold
    assert tight.trigger_scores["evidence"].false_triggers_per_min <= 0.1
    assert loose.trigger_scores["evidence"].false_triggers_per_min <= 3
    assert "too short to support a false-trigger budget of 0.1" in tight.warnings[0]
    assert loose.warnings == ()


@pytest.mark.parametrize("decoder", ["classic", "auto"])
def test_patient_decodes_eeg_alone_once_a_second(decoder):
    model = train([record(12, protocol="patient")], SETTINGS, protocol="patient", decoder=decoder)
    assert (model.sc, model.eeg.front.window_s) == (None, 1)
    assert model.trigger.rule == ("majority" if decoder == "classic" else "evidence")
    assert model.beats_chance
    steps = replay(record(2, 1, "patient"), model, SETTINGS)
    assert [step.time_s for step in steps] == list(range(1, 77))
    assert any(step.triggered for step in steps[38:68])


def test_folds_by_file_report_what_replay_then_finds():
    first, second = record(18, 0), record(18, 1)
    reported = riemann([first, second], decoder="classic", cv="file").scores["eeg"]
    steps = replay(second, riemann([first], decoder="classic"), SETTINGS, open_loop=True)
    replayed = [
        np.mean([s.p_eeg for s in steps if start_s < s.time_s <= start_s + 4 and s.p_eeg])
        for start_s, _, _ in plan_trials("healthy", 18, 1)
    ]
    # Not equal, since training also scores the windows between steps.
    assert reported.trial_probabilities[18:] == pytest.approx(replayed, abs=0.12)


def test_what_cannot_be_trained_on_is_refused():
    one = record(12)
    no_pain = replace(one, markers=tuple(m for m in one.markers if m.text != "pain"))
    for recordings, options, message in (
        ([no_pain], {}, r"0 pain, 4 nonpain, 4 rest.*'rest' \(4\).*--label"),
        ([one], {"labels": {"T0": "rest"}}, r"No marker 'T0'.*'rest' \(4\)"),
        ([one, replace(record(3, 1), markers=())], {}, "day1.xdf has no trial"),
        ([one, record(3, 1, rate_hz=250)], {}, "day0.xdf has 125 Hz, day1.xdf has 250 Hz"),
        ([one, one], {}, "the same samples"),
        ([one], {"cv": "file"}, "at least two files"),
        ([replace(one, eeg=None)], {}, "needs EEG, and the recordings hold skin"),
    ):
        with pytest.raises(InputError, match=message):
            riemann(recordings, **options)


def test_a_persons_threshold_is_shrunk_towards_the_common_one(monkeypatch):
    def log_odds(worth_min):
        monkeypatch.setattr(budget, "COMMON_EEG", budget.Common(3.0, 0, worth_min))
        return logit(riemann([record(12)]).threshold)

    assert log_odds(1e-9) + 0.5 < log_odds(6) < log_odds(1e9) - 0.1 == pytest.approx(2.9, abs=0.01)


def test_a_rate_over_the_budget_is_told(monkeypatch):
    monkeypatch.setattr(budget, "COMMON_EEG", budget.Common(0, 0, 1e9))
    warnings = riemann([record()], decoding(false_triggers_per_min=0.1)).warnings
    assert "over the budget of 0.1" in warnings[-1]
