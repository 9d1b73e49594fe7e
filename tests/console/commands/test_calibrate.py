from collections import Counter
from pathlib import Path

import pytest

from bci.formats.read import read_recording
from bci.model import Model
from bci.records.record import read_record
from bci.treatment.profile import Profile
from calibration.labels import find_trials
from calibration.training import train
from calibration.wizard import calibration
from console.live import procedure
from devices.simulated.person import SimulatedPerson
from tests.released import lost_keys

STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ("healthy", [{"pain": 12, "nonpain": 12, "rest": rest} for rest in (13, 12)]),
        ("patient", [{"pain": 8, "rest": 9}]),  # the extra rest is with closed eyes
    ],
)
def test_a_simulated_calibration_needs_no_input_and_no_device(cli, monkeypatch, protocol, expected):
    # A lower rate and one decoder, for speed.
    monkeypatch.setattr(procedure, "SimulatedPerson", lambda day: SimulatedPerson(0, 125, day))
    monkeypatch.setattr(calibration, "train", lambda *a, **k: train(*a, decoder="riemann", **k))
    Path("config.toml").write_text('[stimulator]\nport = "no-such-port"\n')
    options = ("--protocol", protocol, "--simulate", "--headless", "--json")
    result = cli("calibrate", "--subject", "P01", *options).json
    assert lost_keys("calibrate", result) == []

    profile, model = Profile.load(result["profile"]), Model.load(result["model"])
    assert profile.simulated
    assert (profile.pain is None) == (protocol == "patient")
    assert (model.subject, model.protocol, model.beats_chance) == ("P01", protocol, True)
    assert not [warning for warning in model.warnings if "too short" in warning]
    assert bool(result["pain_ratings"]) == (protocol == "patient")
    paths = list(map(Path, result["recordings"]))
    orders = [[t.label for t in find_trials(read_recording(p).markers, protocol)] for p in paths]
    assert list(map(Counter, orders)) == expected
    assert len(set(map(tuple, orders))) == len(orders)
    assert all(read_record(path).header.task == "calibration" for path in paths)


def test_an_id_cannot_leave_the_study(cli):
    assert "subject ID" in cli("calibrate", "--subject", "../x", "--simulate", status=2).err
    assert not list(Path().iterdir())


def test_real_current_needs_a_terminal_to_stop_it(cli):
    assert "needs a terminal" in cli("calibrate", "--subject", "P01", "--headless", status=2).err


def test_the_online_test_says_what_it_lacks(cli):
    Model.load(STORED / "model-v1-classic.json").save(Path("data/sub-A/sub-A_model.json"))
    command = ("run", "--subject", "A", "--test", "--headless")
    assert "painful level" in cli(*command, "--thresholds", "8,100,200", status=2).err
    Profile.load(STORED / "profile-v1.json").save(Path("data/sub-A/sub-A_profile.json"))
    assert "needs --arm" in cli(*command, status=2).err
