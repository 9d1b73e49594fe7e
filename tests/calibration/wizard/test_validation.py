from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.records import record
from bci.records.record import read_record
from bci.treatment.profile import Profile
from calibration.wizard import validation
from calibration.wizard.desk import UnfinishedError
from calibration.wizard.validation import CONDITIONS, Validation, condition_order


def validate(lab):
    return Validation(lab.person)(lab.desk)


def events(path, kind):
    return [event.data for event in read_record(path).events if event.kind == kind]


def test_four_people_balance_position_and_succession():
    orders = [condition_order(place) for place in range(4)]
    assert all(set(column) == set(CONDITIONS) for column in zip(*orders, strict=True))
    assert len({pair for order in orders for pair in pairwise(order)}) == 12


def test_each_condition_gives_what_it_names(sit, short):
    lab, shown = sit(), []
    lab.session.vr.scene = shown.append
    lab.session.vr.wave = lambda number, wave: shown.append(number)
    done = validate(lab)
    assert list(done) == ["vr+tens", "tens", "control", "vr"]
    assert shown == [True, 1, 2, 3, False, False, True, 1, 2, 3, True]
    for condition, path in done.items():
        assert read_record(path).header.task == "validation"
        assert [each["condition"] for each in events(path, "condition")] == [condition]
        pulses = read_record(path).tables[record.PULSES]
        tens = {0: 450, 1: 450} if "tens" in condition else {}
        assert Counter(pulses["channel"]) == tens | {2: 15}
        markers, ratings = read_recording(path).markers, events(path, "rating")
        assert [marker.text for marker in markers[::2]] == [each["label"] for each in ratings]
        onsets_s = pulses["time_s"][pulses["channel"] == 2][::5]
        assert [marker.time_s for marker in markers] == pytest.approx(
            np.ravel([onsets_s, onsets_s + 0.1], "F")
        )
        assert [each["trial"] for each in ratings] == [1, 2, 3]
        assert all((each["rating"] > 1) == (each["label"] == "pain") for each in ratings)


def test_a_condition_has_60_painful_and_20_other_stimuli(sit, short, monkeypatch):
    def choose(page):
        if page.step == "Control":
            monkeypatch.undo()  # the short ramps are over
        return "q" if page.step == "VR with TENS" else None

    monkeypatch.setattr(validation, "_free_place", lambda person, simulated: 3)
    lab = sit(choose)
    with pytest.raises(UnfinishedError):
        validate(lab)
    (path,) = lab.person.recordings("validation")
    assert Counter(each["label"] for each in events(path, "rating")) == {"pain": 60, "nonpain": 20}


def test_it_resumes_by_condition_in_the_same_order_and_at_the_same_level(sit, short):
    def choose(page):
        if page.step == "TENS alone" and page.topic == "rating":
            first.session.ending = "SIGTERM was received"

    first = sit(choose)
    with pytest.raises(UnfinishedError, match="SIGTERM"):
        validate(first)
    assert len(first.person.recordings("validation")) == 1
    assert list(validate(sit(subject="P00"))) == condition_order(1)
    lab = sit()
    assert list(validate(lab)) == condition_order(0)
    assert len(lab.person.recordings("validation")) == 4
    assert not {"Screening", "Pain check", "VR with TENS"} & {p.step for p in lab.operator.pages}


def test_it_resumes_no_stronger_than_a_ramp_that_was_made_meanwhile(sit, short):
    first = sit(lambda page: "q" * (page.step == "TENS alone"))
    with pytest.raises(UnfinishedError):
        validate(first)
    profile = Profile.load(first.person.profile_path)
    pain = profile.pain.model_copy(update={"amplitude_ma": 4})
    profile.model_copy(update={"pain": pain}).save(first.person.profile_path)
    validate(lab := sit())
    assert {pulse.amplitude_ma for pulse in lab.twin.pulses if pulse.channel == 2} == {4}


def test_it_never_leaves_the_grey_field_up_for_the_next_run(sit, short):
    lab, shown = sit(lambda page: "q" * (page.step == "TENS alone")), []
    lab.session.vr.scene = shown.append
    with pytest.raises(UnfinishedError):
        validate(lab)
    assert shown[-2:] == [False, True]


def test_a_rating_does_not_arm_again_after_a_stop(sit, short):
    def choose(page):
        if page.topic == "rating":
            lab.session.stop()
            lab.pulses = lab.twin.pulse_count
        return "q" if page.topic == "trouble" else None

    lab = sit(choose)
    with pytest.raises(UnfinishedError):
        validate(lab)
    assert lab.twin.pulse_count == lab.pulses


def test_a_rating_from_the_beach_is_asked_disarmed_and_arms_nothing(sit, short):
    lab = sit(lambda page: {"Start": "v", "Next trial": "q"}.get(page.choices[0].text))
    vr, answer, armed = lab.session.vr, lab.operator.answer, []

    def ask(question):
        armed.append(lab.session.gate.armed)
        vr.rating = 9 if question else None
        lab.operator.answer = (lambda: None) if question else answer

    vr.ask = ask
    with pytest.raises(UnfinishedError):
        validate(lab)
    assert armed == [False, False]
    (path,) = lab.person.recordings("unfinished")
    assert [each["rating"] for each in events(path, "rating")] == [9]
    assert [each["state"] for each in events(path, "state")] == ["armed", "disarmed"]


def test_a_patient_is_refused(sit, request):
    lab = sit(subject="A")
    profile = Profile.load(request.path.parents[2] / "stored" / "profile-v1.json")
    profile.model_copy(update={"protocol": "patient"}).save(lab.person.profile_path)
    with pytest.raises(InputError, match="healthy volunteers"):
        validate(lab)
