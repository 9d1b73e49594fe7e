import json

import pytest

from bci.engine import Step
from bci.signals import Marker
from calibration.scoring import describe, summarise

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
