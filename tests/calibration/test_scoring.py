import json
from pathlib import Path

import pytest

from bci.engine import Step
from bci.model import Model
from bci.signals import Marker
from calibration.scoring import describe, summarise

STORED = Path(__file__).parents[1] / "stored"
HEALTHY = [
    Marker(8 + 12 * i, text, 4) for i, text in enumerate(["pain", "rest", "pain", "nonpain"])
]


def steps(triggers_s, step_s=0.5, length_s=60, therapy_s=0):
    def step(time_s):
        if any(0 < time_s - each < therapy_s for each in triggers_s):
            return Step(time_s, None, None, None, False, "therapy")
        p = 0.9 if time_s in triggers_s else 0.45
        return Step(time_s, p, None, p, time_s in triggers_s)

    return [step(k * step_s) for k in range(1, round(length_s / step_s) + 1)]


def test_healthy_counts_a_therapy_until_four_seconds_after_the_stimulus():
    summary = summarise(steps([16, 22, 40.5]), HEALTHY, "healthy")
    assert summary["trigger_rates"] == {"pain": 0.5, "nonpain": 0, "rest": 1}
    assert (summary["therapies"], summary["recall"], summary["delay_s"]) == (3, 0.5, 8)
    assert summary["precision"] == pytest.approx(1 / 3)
    assert summary["false_triggers_per_min"] == pytest.approx(2 / (44 / 60))
    assert summary["eeg"]["therapies_supported"] == 3
    assert "sc" not in summary
    assert "pain 1 of 2, nonpain 0 of 1, rest 1 of 1" in describe(summary)


def test_the_next_trial_ends_the_grace():
    markers = [Marker(0, "pain", 4), Marker(4, "rest", 4)]
    for at_s, false in ((5, 0), (5.5, 1)):
        summary = summarise(steps([at_s]), markers, "healthy")
        assert (summary["recall"], summary["false_triggers"]) == (0, false)


def test_rest_that_a_rightful_therapy_hides_is_not_counted():
    hit, false = (summarise(steps([at_s], therapy_s=7.5), HEALTHY, "healthy") for at_s in (15, 50))
    assert (hit["rest_min"] * 60, false["rest_min"] * 60) == pytest.approx((38, 44))


def test_patient_is_scored_in_chunks_of_six_seconds():
    markers = [Marker(0, "rest", 30), Marker(30, "pain", 30)]
    summary = summarise(steps([3, 36, 50], step_s=1, therapy_s=7.5), markers, "patient")
    assert summary["scored"] == {"pain": 4, "rest": 5}  # 36 to 42 s was all therapy
    assert summary["trigger_rates"] == {"pain": 0.5, "rest": 0.2}


def test_trials_that_the_run_did_not_reach_are_not_misses():
    assert summarise(steps([10], length_s=25), HEALTHY, "healthy")["recall"] == 1


def test_open_loop_scores_trials_and_not_triggers():
    summary = summarise(steps([]), HEALTHY, "healthy", open_loop=True)
    assert summary["recall"] is None
    assert summary["eeg"]["trial_auc"] == 0.5


def test_many_rejections_name_the_setting():
    rejected = [Step(1, None, None, None, False, "artefact"), Step(2, 0.2, None, None, False)]
    summary = summarise(rejected, [], "patient")
    assert summary["eeg"]["rejected_share"] == 0.5
    assert "decoding.reject_uv" in summary["warnings"][0]
    assert "recall" not in summary


def test_an_empty_run_is_still_json():
    summary = summarise([], HEALTHY, "healthy")
    assert json.loads(json.dumps(summary, allow_nan=False))["recall"] is None
    assert describe(summary) == "0 therapies in 0 s."


def test_the_budgets_rate_counts_the_time_that_a_rightful_therapy_hides():
    summary = summarise(steps([15, 50], therapy_s=7.5), HEALTHY, "healthy")
    assert summary["false_triggers_per_pain_free_min"] == pytest.approx(60 / 44)
    assert summary["false_triggers_per_min"] == pytest.approx(60 / 38)


def test_chance_is_what_the_same_triggers_score_at_other_times():
    summary = summarise(steps([10]), HEALTHY, "healthy")
    assert (summary["recall"], summary["precision"]) == (0.5, 1)
    assert summary["chance_precision"] == pytest.approx(16 / 60, abs=0.02)
    assert summary["chance_recall"] == pytest.approx(8 / 60, abs=0.01)
    assert "by chance: recall 13%" in describe(summary)


@pytest.mark.parametrize(("p_eeg", "eeg_spoke"), [(0.45, 0), (0.6, 1)])
def test_a_signal_speaks_for_a_therapy_by_the_triggers_own_rule(p_eeg, eeg_spoke):
    model = Model.load(STORED / "model-v1-auto.json")
    fuse = model.trigger.fusion(model.weights, 0.5)
    late = [0.01, 0.01, 0.4, 0.98]  # below a half on average, and yet evidence of pain
    run = [Step(k / 2, p_eeg, p, fuse((p_eeg, p)), k == 4) for k, p in enumerate(late, 1)]
    summary = summarise(run, [], "healthy", model=model)
    assert summary["sc"]["therapies_supported"] == 1
    assert summary["eeg"]["therapies_supported"] == eeg_spoke


def test_a_version_1_model_is_scored_at_its_own_lag():
    model = Model.load(STORED / "model-v1-auto.json")
    model = model.model_copy(update={"sc": model.sc.model_copy(update={"lag_s": 4})})
    run = [Step(t, None, 0.9 if 6 <= (t - 8) % 24 <= 8 else 0.1, None, False) for t in range(60)]
    assert summarise(run, HEALTHY, "healthy", model=model)["sc"]["trial_auc"] == 1
