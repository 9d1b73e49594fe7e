from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from bci.errors import InputError, RefusedError
from bci.formats.read import read_recording
from bci.model import Model
from bci.records.record import read_record
from bci.safety.arming import Consent, profile_problems
from bci.treatment.profile import Profile
from calibration.wizard import calibration
from calibration.wizard.calibration import Calibration
from calibration.wizard.desk import UnfinishedError
from calibration.wizard.progress import Progress, pain_ratings, progress_path
from calibration.wizard.screening import check_signal

STORED = Path(__file__).parents[2] / "stored"
YESTERDAY = date.today() - timedelta(1)
pytestmark = pytest.mark.usefixtures("short")


@pytest.fixture(autouse=True)
def trained(monkeypatch):
    """Training has tests of its own. This one notes what it is given, and passes as told."""
    model = Model.load(STORED / "model-v1-classic.json")

    def train(recordings, settings, *, protocol, subject, progress):
        train.given = [recording.name for recording in recordings]
        changes = {"subject": subject, "protocol": protocol, "beats_chance": train.beats_chance}
        return model.model_copy(update=changes)

    train.beats_chance = True
    monkeypatch.setattr(calibration, "train", train)
    return train


def calibrate(lab, protocol="healthy"):
    return Calibration(lab.person, protocol)(lab.desk)


def interrupted(sit, step):
    lab = sit(lambda page: "q" if page.step == step else None)
    with pytest.raises(UnfinishedError, match="resume"):
        calibrate(lab)
    return lab


def change(kind, path, **changes):
    kind.load(path).model_copy(update=changes).save(path)


def steps_asked(lab):
    return list(dict.fromkeys(page.step for page in lab.operator.pages if page.step))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_resumes_and_loses_no_finished_step(sit, trained):
    first = interrupted(sit, "Recording 2")
    assert not first.person.profile_path.exists()
    lab = sit()
    calibrate(lab, None)
    assert steps_asked(lab) == ["Signal check", "Recording 2", "Training"]
    assert {pulse.channel for pulse in lab.twin.pulses} == {2}
    profile = Profile.load(lab.person.profile_path)
    assert [Path(name).name for name in profile.recordings] == trained.given
    assert len(trained.given) == 2
    assert profile.simulated


def test_on_a_later_day_it_screens_and_measures_again_but_keeps_the_recordings(sit, trained):
    first = interrupted(sit, "Recording 2")
    change(Progress, progress_path(first.person), day=YESTERDAY)
    lab = sit()
    calibrate(lab)
    assert [choice.key for choice in lab.operator.pages[0].choices] == ["m", "f", "q"]
    assert {"Screening", "Tibial nerve", "Peroneal nerve", "Pain channel"} < set(steps_asked(lab))
    assert "Recording 1" not in steps_asked(lab)
    assert Profile.load(lab.person.profile_path).measured_on == date.today()


def test_calibrating_again_keeps_the_earlier_files(sit):
    calibrate(lab := sit())
    before = set(contents(lab.person.folder).values())
    calibrate(sit())
    assert before < set(contents(lab.person.folder).values())
    assert "run-03" in Profile.load(lab.person.profile_path).recordings[0]


def test_the_thresholds_alone_can_be_measured_again(sit):
    calibrate(lab := sit())
    change(Profile, lab.person.profile_path, measured_on=YESTERDAY)
    before = Profile.load(lab.person.profile_path)
    lab = sit(lambda page: "t" if "has a model" in page.title else None)
    calibrate(lab, None)
    assert steps_asked(lab)[2:] == ["Tibial nerve", "Peroneal nerve", "Pain channel", "Test pulse"]
    after = Profile.load(lab.person.profile_path)
    assert (after.measured_on, after.recordings) == (date.today(), before.recordings)
    assert [path.name for path in lab.person.folder.glob("*model*")] == ["sub-P01_model.json"]


def return_visit(sit, protocol="healthy", choose=lambda page: None):
    """A sitting of someone who has the stored samples' files."""
    lab = sit(choose, subject="A")
    progress = Progress.load(STORED / "calibration-v1.json")
    progress = progress.model_copy(update={"protocol": protocol, "day": YESTERDAY})
    progress.save(progress_path(lab.person))
    progress.profile().save(lab.person.profile_path)
    model = Model.load(STORED / "model-v1-classic.json")
    model.model_copy(update={"protocol": protocol}).save(lab.person.model_path)
    Calibration(lab.person, None, thresholds_only=True)(lab.desk)
    return lab


@pytest.mark.parametrize(("protocol", "presses"), [("healthy", 25), ("patient", 17)])
def test_a_return_visit_takes_under_30_key_presses(sit, monkeypatch, protocol, presses):
    monkeypatch.undo()  # the real ramps
    lab = return_visit(sit, protocol)
    assert sum(bool(page.choices) for page in lab.operator.pages) == presses
    profile, last = map(Profile.load, (lab.person.profile_path, STORED / "profile-v1.json"))
    assert (profile.measured_on, profile.tibial) == (date.today(), last.tibial)
    assert profile.pain == (last.pain if protocol == "healthy" else None)


def test_the_test_pulse_is_a_therapy_at_the_weaker_levels_that_are_stored(sit):
    keys = ["c", "t", "w"]

    def choose(page):
        if page.step == "Pain channel":
            return "x"
        return keys.pop() if page.topic == "levels" else None

    lab = return_visit(sit, choose=choose)
    profile, therapy = Profile.load(lab.person.profile_path), list(lab.twin.pulses)[-300:]
    assert (profile.tibial.high_width_us, profile.pain) == (234, None)  # from 260
    assert {pulse.channel for pulse in therapy} == {0, 1} == {p.channel for p in lab.twin.pulses}
    assert max(pulse.width_us for pulse in therapy) == 234
    assert not lab.session.gate.armed


@pytest.mark.parametrize(
    "stimulator",
    [{"tibial_channel": 2, "pain_channel": 0}, {"kind": "p24"}, {"electrode_area_cm2": 4}],
)
def test_thresholds_hold_only_for_the_stimulator_as_it_was_set(sit, stimulator):
    def problems():
        profile, consent = Profile.load(lab.person.profile_path), Consent(confirmed_thresholds=True)
        return profile_problems("P01", profile, lab.session.settings, consent, date.today())

    calibrate(sit(), "patient")
    lab = sit(stimulator={"port": "COM7"})
    assert not problems()
    lab = sit(stimulator=stimulator)
    assert f"stimulator.{next(iter(stimulator))}" in problems()[0]
    Calibration(lab.person, None, thresholds_only=True)(lab.desk)
    assert lab.twin.pulses[0].amplitude_ma == 4 and not problems()
    assert not any("Last time" in page.text for page in lab.operator.pages)


def test_it_does_not_resume_with_thresholds_from_a_lower_voltage(sit):
    with pytest.raises(UnfinishedError):
        calibrate(sit(lambda p: "q" * (p.step == "Recording 1"), stimulator={"voltage_v": 30}))
    lab = sit(lambda page: "q")
    with pytest.raises(UnfinishedError):
        calibrate(lab)
    assert "r" not in [choice.key for choice in lab.operator.pages[0].choices]


def test_stronger_takes_new_ramps(sit):
    keys = ["c", "r"]
    lab = return_visit(sit, "patient", lambda page: keys.pop() if page.topic == "levels" else None)
    assert len(lab.person.recordings("thresholds")) == 4


def test_thresholds_alone_need_a_model(sit):
    lab = sit()
    with pytest.raises(InputError, match="no model yet"):
        Calibration(lab.person, "patient", thresholds_only=True)(lab.desk)


def test_a_patients_ratings_are_stored_and_outlive_a_return_visit(sit, monkeypatch):
    monkeypatch.setitem(calibration.TRIALS, "patient", 2)

    def leave(page):
        if page.topic == "rating":
            first.session.ending = "the window was closed"

    with pytest.raises(UnfinishedError):
        calibrate(first := sit(leave), "patient")
    lab = sit(
        lambda page: {"Pain during rest": "x"}.get(page.title, "8" * (page.topic == "rating"))
    )
    calibrate(lab, "patient")
    assert steps_asked(lab) == ["Pain ratings", "Training"]
    Calibration(lab.person, None, thresholds_only=True)(sit().desk)
    assert pain_ratings(lab.person).model_dump() == {"focus": 8, "rest": None}


def test_the_first_recording_ends_with_closed_eyes_and_the_current_off(sit):
    lab, asked = sit(), []
    lab.session.vr.eyes = lambda closed: asked.append((closed, lab.session.gate.armed))
    calibrate(lab)
    assert asked == [(True, False), (False, False)]
    first, second = (read_recording(path).markers for path in lab.person.recordings("calibration"))
    assert [marker.text for marker in first[6:]] == ["eyes_closed", "end"]
    assert first[7].time_s - first[6].time_s == pytest.approx(60)
    assert len(second) == 6


def test_a_contraindication_bars_current_and_withdraws_earlier_thresholds(sit):
    calibrate(sit())
    answers = {"Screening: ask again today": "g", "Screening, question 3 of 6": "y"}
    lab = sit(lambda page: answers.get(page.title))
    with pytest.raises(RefusedError, match="pregnancy"):
        calibrate(lab)
    assert lab.twin.pulse_count == 0
    assert not lab.person.profile_path.exists()
    assert lab.person.file("profile.1.json").exists()
    assert not Progress.load(progress_path(lab.person)).screening


@pytest.mark.parametrize("simulated", [True, False])
def test_simulated_and_real_never_share_a_folder(sit, simulated):
    lab = sit(subject="A")
    lab.desk.simulated = simulated
    profile = Profile.load(STORED / "profile-v1.json")
    profile.model_copy(update={"simulated": not simulated}).save(lab.person.profile_path)
    before = contents(lab.person.folder)
    with pytest.raises(InputError, match="another --subject"):
        calibrate(lab)
    assert contents(lab.person.folder) == before


def test_a_simulation_leaves_a_model_without_a_profile_alone(sit):
    lab = sit()
    Model.load(STORED / "model-v1-classic.json").save(lab.person.model_path)
    with pytest.raises(InputError, match="real calibration"):
        calibrate(lab)


def test_a_model_at_chance_is_called_so_and_more_can_be_recorded(sit, trained):
    trained.beats_chance, answers = False, ["k", "r"]
    lab = sit(lambda page: answers.pop() if page.title == "No better than chance" else None)
    assert not calibrate(lab).beats_chance
    assert len(trained.given) == 3
    assert "needs your override" in lab.operator.pages[-1].warning


@pytest.mark.parametrize(("key", "width_us"), [("c", 400), ("w", 360)])
def test_a_stopped_recording_goes_on_with_the_same_trial(sit, key, width_us):
    lab = sit(lambda page: key if page.topic == "trouble" else None)
    stops = [True]

    def stop():
        in_trial = lab.operator.pages[-1].reading == "Painful"
        return in_trial and lab.session.gate.state == "stimulating" and stops and stops.pop()

    lab.operator.stop = stop
    calibrate(lab)
    assert not stops
    markers = read_recording(lab.person.recordings("calibration")[0]).markers
    assert sorted(marker.text for marker in markers[:6:2]) == ["nonpain", "pain", "rest"]
    pulses = read_record(lab.person.recordings("calibration")[0]).tables["pain-bci pulses"]
    (onset_s,) = [marker.time_s for marker in markers if marker.text == "pain"]
    assert set(pulses["width_us"][abs(pulses["time_s"] - onset_s - 2) < 2]) == {width_us}


@pytest.mark.parametrize(("channel", "keys"), [("Cz", ["a", "q"]), ("O1", ["a", "c"])])
def test_the_signal_check_names_a_bad_channel_and_insists_on_the_decoded_ones(sit, channel, keys):
    def choose(page):
        lab.session.wait(3)
        return page.choices[0].key

    lab = sit(choose)
    eeg = lab.session.sensors.eeg
    times_s, samples = eeg.ring.latest(250)
    eeg.ring.write(times_s, np.where(np.array(eeg.channels) == channel, 0, samples))
    check_signal(lab.desk)
    bad, mended = lab.operator.pages
    assert f"flat: {channel}" in bad.warning
    assert [choice.key for choice in bad.choices] == keys
    assert not mended.warning


def test_the_stored_samples_open():
    assert Profile.load(STORED / "profile-v2.json").stimulator.voltage_v == 90
    profile = Profile.load(STORED / "profile-v1.json")
    assert Progress.load(STORED / "calibration-v1.json").profile() == profile
    assert (profile.pain.amplitude_ma, profile.pain.high_width_us) == (7, 400)
    ratings = Progress.load(STORED / "calibration-v2.json").ratings
    assert (ratings.focus, ratings.rest) == (6, 2)


def test_thresholds_made_weaker_hold_though_a_second_sitting_that_day_is_left(sit):
    keys = ["q", "w"]

    def choose(page):
        return keys.pop() if page.topic == "levels" else None

    person = return_visit(sit, "patient").person
    earlier = Profile.load(person.profile_path)
    with pytest.raises(UnfinishedError):
        Calibration(person, None, thresholds_only=True)(sit(choose, subject="A").desk)
    assert Profile.load(person.profile_path).tibial.high_width_us < earlier.tibial.high_width_us
