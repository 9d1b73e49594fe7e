from datetime import timedelta

import pytest

from study import logbook
from study.allocation import CONDITIONS, allocate, unblind
from study.analysis.guesses import blinding_index, timing_told_apart
from study.folder import now
from study.outcomes import Key, enter

pytestmark = pytest.mark.usefixtures("no_pixels")
SUBJECTS = [f"P{number}" for number in range(7)]


def score(study, subject, visit, **scores):
    enter(study.folder, {Key(subject, visit, w, "nprs"): s for w, s in scores.items()}, "typed")


@pytest.fixture
def trial(study):
    """Active takes 3 points off, yoked 1, and each later visit 1. P6 leaves after one visit."""
    allocation = allocate(study.folder, SUBJECTS, seed=3, duration_s=40)
    for index, subject in enumerate(SUBJECTS):
        study.started_at = now() - timedelta(days=30)
        study.run(subject)
        for visit, condition in enumerate(allocation.order(subject)[: 1 if index == 6 else 3], 1):
            study.started_at += timedelta(days=0 if (index, visit) == (0, 2) else 7)
            length_s, planned = 25 if (index, visit) == (1, 1) else 40, 150 if index == 3 else 50
            study.run(subject, length_s=length_s, planned=planned)
            relief = {"active": 3, "sham": 0, "yoked": 1}[condition]
            noise = (index * visit % 3 - 1) / 10
            score(study, subject, visit, before=7 + index * visit % 2)
            if (index, visit) != (2, 3):
                score(study, subject, visit, after=9 - relief - visit + noise)
            logbook.guess(study.folder, subject, visit, "sham" if relief == 0 else "active")
    logbook.adverse_event(study.folder, "P6", "Burn", severity="severe", serious=True)
    logbook.drop_out(study.folder, "P6", "The burn")
    logbook.append(study.folder, "P9", "enrolled")
    logbook.drop_out(study.folder, "P9", "Has a pacemaker")
    return allocation


def test_the_whole_report_before_and_after_unblinding(report, study, trial):
    text = report("data")["text"]
    assert not any(word in text.casefold() for word in (*CONDITIONS, "pulses", "therapies"))
    for shown in (
        "Enrolled: 8 Dropped out before randomisation: 1 Randomisation Randomised: 7",
        "Visit 2 Had the visit: 6 Rated: 6 Dropped out: 1 Visit 3 Had the visit: 6 Rated: 5",
        "Analysed: 6 Excluded: 1",
        "visit 1 (blinded) severe, serious possible Burn",
    ):
        assert shown in text

    study.run("OPEN", "active")
    score(study, "OPEN", 1, before=10, after=0)
    unblind(study.folder, "the monitor", "done")
    page = report("data")
    assert "3.0 points better than with sham (95% interval 2." in page["finding"]
    assert "2.0 points better than with yoked" in page["finding"]
    assert page["nprs"]["pairs"]["active-sham"]["value"] == pytest.approx(-3, abs=0.05)
    for shown in (
        "17 visits of 6 people",
        "Visit 3 minus the first \N{MINUS SIGN}2.0",
        "Only people with every visit 5",
        "A missing score after taken as no change 6",
        "listed but not analysed: OPEN",
        "It could treat for only 25 of 40 s",
        "active 100 of 300 pulses were given",
        "Only visits given as planned 5",
        "the median was 7 days (range 0 to 7)",
        "before the washout was over: P0 visit 2",
        f"visit 1 ({trial.order('P6')[0]}) severe, serious",
        "not randomised Has a pacemaker",
        "0.20) 0.00 (0.00 to 0.00) 0.20",
        "1 serious adverse event",
    ):
        assert shown in page["text"]


def test_an_event_in_a_run_too_short_to_count_belongs_to_its_condition(report, study):
    order = allocate(study.folder, ["P1"], seed=0, duration_s=40).order("P1")
    study.run("P1"), study.run("P1"), study.run("P1", length_s=5, therapies_s=())
    logbook.adverse_event(study.folder, "P1", "Dizzy")
    unblind(study.folder, "the monitor", "done")
    text = report("data")["text"]
    assert f"visit 2 ({order[1]}) mild possible Dizzy" in text and "not in the table: 1 run" in text


def test_conditions_in_one_order_are_not_called_a_result(report, study):
    for index, subject in enumerate(SUBJECTS[:3]):
        for visit, condition in enumerate(("sham", "active"), 1):
            study.run(subject, condition)
            score(study, subject, visit, before=8, after=8 - visit * (1 + index))
    page = report("data")
    assert "cannot be compared free of their order" in page["finding"]
    assert "not randomised or blind" in page["text"] and "Active vs Sham 3" in page["text"]


def test_the_blinding_index():
    assert blinding_index(10, 20, 5)[0] == 0 and blinding_index(0, 4, 0)[0] == -0.5
    index, (low, high) = blinding_index(6, 0, 0)
    assert index == high == 1 and 0.3 < low < 0.7
    hopeful = dict.fromkeys(SUBJECTS, "active")
    assert timing_told_apart({"active": hopeful, "yoked": hopeful}) == (0, 0, 1)
    knowing = {"active": hopeful, "yoked": dict.fromkeys(SUBJECTS, "yoked")}
    assert timing_told_apart(knowing) == (7, 0, 2 / 2**7)
