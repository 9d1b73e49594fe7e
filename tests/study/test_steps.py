from datetime import date, timedelta
from pathlib import Path

import pytest

from bci.errors import InputError
from bci.records.people import Person
from bci.records.record import Header, read_record
from bci.settings import Settings
from bci.treatment.profile import Profile
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession
from study import folder, logbook, steps
from study.allocation import CONDITIONS, Allocation
from study.home import create_study, enrol, open_study, people_to_analyse, rehearse
from study.steps import Step, rate, state_of, visit_steps


def calibrate(study, subject, day=None, simulated=True):
    person = Person.at(study.folder, subject)
    study.model.save(person.model_path)
    changes = {"measured_on": day or date.today(), "simulated": simulated}
    study.header(subject).profile.model_copy(update=changes).save(person.profile_path)


def later(monkeypatch, **time):
    then = folder.now() + timedelta(**time)
    for module in ("steps", "outcomes", "logbook"):
        monkeypatch.setattr(f"study.{module}.now", lambda: then)
    return then.date()


@pytest.fixture
def home(study):
    """A crossover in which P01 is ready for the first visit."""
    home = create_study(Path(), duration_s=40)
    enrol(home, "P01", "patient")
    calibrate(study, "P01")
    study.run("P01")
    return home


def step(subject="P01"):
    """As a window that was killed and opened again would find it."""
    state = state_of(open_study(Path()), subject)
    assert not any(condition in repr(state) for condition in CONDITIONS)
    return state.step, state.visit


def test_a_person_goes_from_enrolment_to_the_end(study, monkeypatch):
    home = create_study(Path(), duration_s=40)
    assert enrol(home, " sub-P01", "patient") == "P01" and step() == (Step.CALIBRATE, 0)
    calibrate(study, "P01")
    assert step() == (Step.LEAD_IN, 0) and not Allocation.of(home.folder).subjects
    study.run("P01")
    for visit in (1, 2, 3):
        today = later(monkeypatch, days=7 * visit)
        monkeypatch.setattr(study, "started_at", steps.now())
        assert step() == (Step.RATE_BEFORE, visit)
        assert rate(home, "P01", visit, "before", 7) == [] and step() == (Step.THRESHOLDS, visit)
        calibrate(study, "P01", today)
        study.run("P01", armed=False)
        assert step() == (Step.RUN, visit)
        assert read_record(study.run("P01")).header.blinded
        assert step() == (Step.RATE_AFTER, visit)
        assert rate(home, "P01", visit, "after", 4) == [] and step() == (Step.GUESS, visit)
        logbook.guess(home.folder, "P01", visit, "unsure")
        assert list(visit_steps(home, "P01", visit).values()) == [True] * 5 + [False]
    assert step() == (Step.DONE, 3)


def test_a_rating_before_a_run_that_never_came_is_asked_again(home, monkeypatch):
    rate(home, "P01", 1, "before", 7)
    later(monkeypatch, days=2)
    assert step() == (Step.RATE_BEFORE, 1)
    rate(home, "P01", 1, "before", 7)
    assert step() == (Step.THRESHOLDS, 1)


def test_what_was_skipped_or_is_past_asking_blocks_nothing(home, study, monkeypatch):
    logbook.skip(home.folder, "P01", 1, Step.RATE_BEFORE)
    assert step() == (Step.RUN, 1)
    rate(home, "P01", 1, "before", npsi={"q1": 3})
    study.run("P01")
    logbook.skip(home.folder, "P01", 1, Step.RATE_AFTER)
    logbook.skip(home.folder, "P01", 1, Step.GUESS)
    assert step() == (Step.RATE_BEFORE, 2)
    assert "washout is not over" in state_of(home, "P01").cautions[0]
    later(monkeypatch, days=1)
    assert step() == (Step.RATE_DAY_AFTER, 1)
    later(monkeypatch, days=5)
    assert step() == (Step.RATE_BEFORE, 2) and not state_of(home, "P01").cautions


def test_a_drop_out_has_no_more_visits_until_they_rejoin(cli, home, study):
    cli("study", "drop-out", "--subject", "p01", "--reason", "moved away")
    person = cli("study", "status", "--json").json["people"][0]
    assert (person["step"], person["next"]) == ("dropped-out", None)
    with pytest.raises(InputError, match="P01 dropped out"):
        study.run("P01")
    cli("study", "rejoin", "--subject", "P01", "--reason", "came back")
    assert "--visit 1 --when before" in cli("study", "status").out


def test_notes_and_adverse_events_reach_the_logbook_and_the_live_record(cli, home):
    events = []
    logbook.note(home.folder, "P01", "Coughed", record=lambda *event: events.append(event))
    assert events == [("note", "Note: Coughed")]
    cli("study", "adverse-event", "Fainted", "--subject", "P01", "--severity", "severe")
    assert "severe adverse event" in state_of(home, "P01").cautions[0]
    for arguments, message in (
        (("note", "words", "--subject", "P9"), "P9 is not in the study"),
        (("note", " ", "--subject", "P01"), "is empty"),
        (("guess", "sham", "--subject", "P01", "--visit", 1), "has not had visit 1"),
    ):
        assert message in cli("study", *arguments, status=2).err


def test_a_study_opens_from_any_of_its_places_and_never_by_accident(tmp_path):
    with pytest.raises(InputError, match="holds no study"):
        open_study(tmp_path)
    assert not any(tmp_path.iterdir())
    made = create_study(tmp_path / "Pain", crossover=False)
    assert [open_study(path) for path in (made.home, made.config_path, made.folder)] == [made] * 3
    assert made.settings.study.folder == str(tmp_path / "Pain" / "data") and not made.rehearsal
    for mistake, message in ((create_study, "already"), (rehearse, "holds a real study")):
        with pytest.raises(InputError, match=message):
            mistake(made.home)
    enrol(made, "P01")
    with pytest.raises(InputError, match="P01 is in this study already"):
        enrol(made, "p01")


def test_a_rehearsal_takes_no_real_person(study, monkeypatch):
    enrol(rehearse(Path()), "TRY")
    real = study.header("P01").model_copy(update={"profile": None, "settings": Settings()})
    monkeypatch.setattr(study, "header", lambda subject: real)
    with pytest.raises(InputError, match="is a rehearsal"):
        study.run("P01")
    assert len(steps.states_of(rehearse(Path()))) == 1
    assert not steps.states_of(rehearse(Path(), afresh=True)) and Path("data.1").is_dir()


def test_simulated_people_leave_the_study_when_a_real_one_comes(cli, study):
    calibrate(study, "TRY")
    assert people_to_analyse(study.folder) == (["TRY"], [])
    calibrate(study, "P01", simulated=False)
    status = cli("study", "status", "--json").json
    assert [each["subject"] for each in status["people"]] == ["P01"]
    assert status["rehearsed"] == ["TRY"]


def test_the_wrong_folder_and_a_visit_that_never_ran_are_said(cli, study):
    assert "There is no study in" in cli("study", "status").out and not Path("data").exists()
    add = ("outcomes", "add", "--subject", "P01", "--nprs", 5, "--visit")
    assert "starts a new one" in cli(*add, 1, "--when", "before").err
    assert "No run has counted for P01 visit 1" in cli(*add, 1, "--when", "after").err
    study.run("P01")
    assert not cli(*add, 2, "--when", "before").err
    assert "P01 visit 3" in cli(*add, 3, "--when", "before", "--json").json["warnings"][0]


def test_an_export_leaves_the_rehearsal_out(cli, study, monkeypatch):
    study.run("TRY")
    real = study.header("P01").model_copy(update={"profile": None})
    monkeypatch.setattr(study, "header", lambda subject: real)
    study.run("P01")
    result = cli("export", "--out", "bids", "--json").json
    assert [path.name for path in Path("bids").glob("sub-*")] == ["sub-P01"]
    assert "sub-TRY" in result["left_out"][0]


def test_a_simulated_calibration_that_was_left_at_its_ramps_is_no_real_person(cli, study):
    calibrate(study, "TRY")
    study.run("TRY")
    header = Header(subject="LEFT", task="thresholds", settings=Settings())
    path = Person.at(study.folder, "LEFT").new_recording_path(header.task)
    session = SimulatedSession(Settings(), SimulatedPerson(rate_hz=125))
    with session, session.recording(path, header):
        session.wait(1)
    assert people_to_analyse(study.folder) == (["LEFT", "TRY"], [])
    assert cli("export", "--out", "bids", "--json").json["left_out"] == []


def test_a_backup_folder_or_one_damaged_profile_does_not_close_the_study(cli, home):
    Path("data/sub-P01 copy").mkdir()
    rate(home, "P01", 1, "before", 7)
    Person.at(home.folder, "P01").profile_path.write_text("{")
    (person,) = cli("study", "status", "--json").json["people"]
    assert person["step"] == "thresholds"


def test_the_first_stored_logbook_opens():
    stored = logbook.Logbook.load(Path(__file__).parents[1] / "stored" / "logbook-v1.json")
    assert stored.guesses("P01") == {1: "yoked"} and stored.dropped_out("P01").text == "Moved away"
    assert str(stored.about("P01", "adverse")[0]) == "mild, probably related: Red skin"


def test_thresholds_are_due_again_once_the_stimulator_is_set_otherwise(home):
    logbook.skip(home.folder, "P01", 1, Step.RATE_BEFORE)
    path = Person.at(home.folder, "P01").profile_path
    then = home.settings.stimulator.model_copy(update={"voltage_v": 30})
    Profile.load(path).model_copy(update={"stimulator": then}).save(path)
    assert step() == (Step.THRESHOLDS, 1)
