from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from bci.errors import InputError, RefusedError
from bci.formats.read import read_recording
from bci.model import Model
from bci.treatment.profile import Profile
from calibration.wizard import calibration
from calibration.wizard.calibration import Calibration
from calibration.wizard.desk import UnfinishedError
from calibration.wizard.progress import Progress, progress_path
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
    assert steps_asked(lab) == ["Screening", "Tibial nerve", "Peroneal nerve", "Pain channel"]
    after = Profile.load(lab.person.profile_path)
    assert (after.measured_on, after.recordings) == (date.today(), before.recordings)
    assert [path.name for path in lab.person.folder.glob("*model*")] == ["sub-P01_model.json"]


def test_a_contraindication_bars_current_and_withdraws_earlier_thresholds(sit):
    calibrate(sit())
    lab = sit(lambda page: "y" if "pregnant" in page.text else None)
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
    assert "--override-chance" in lab.operator.pages[-1].warning


def test_a_stopped_recording_goes_on_with_the_same_trial(sit):
    lab = sit(lambda page: "c" if page.topic == "trouble" else None)
    stops = [True]

    def stop():
        in_trial = lab.operator.pages[-1].reading == "Painful"
        return in_trial and lab.session.gate.state == "stimulating" and stops and stops.pop()

    lab.operator.stop = stop
    calibrate(lab)
    assert not stops
    markers = read_recording(lab.person.recordings("calibration")[0]).markers
    assert sorted(marker.text for marker in markers[::2]) == ["nonpain", "pain", "rest"]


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
    profile = Profile.load(STORED / "profile-v1.json")
    assert Progress.load(STORED / "calibration-v1.json").profile() == profile
    assert (profile.pain.amplitude_ma, profile.pain.high_width_us) == (7, 400)
