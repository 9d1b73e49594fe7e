from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from bci.errors import InputError
from bci.records.record import Header
from bci.safety.arming import allowance_of
from bci.settings import Settings
from bci.treatment.profile import Profile
from calibration import conductor
from calibration.labels import find_trials
from calibration.online_test import online_test
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession

PROFILE = Profile.load(Path(__file__).parents[1] / "stored" / "profile-v1.json")


@pytest.fixture
def recorded(tmp_path):
    @contextmanager
    def open_session(**settings):
        session = SimulatedSession(Settings(**settings), SimulatedPerson(rate_hz=125))
        header = Header(subject="A", task="test", settings=session.settings)
        with session, session.recording(tmp_path / "test.xdf", header):
            yield session

    return open_session


def arm(session):
    session.arm(allowance_of(PROFILE, session.settings, pain=True))


def conduct(session, until, protocol="healthy"):
    with online_test(session, protocol, PROFILE, seed=1):
        until(lambda: session.ending)
    return find_trials(session.journal.markers, protocol)


def widths_us(session, trial):
    end_s = trial.start_s + trial.duration_s
    return [p.width_us for p in session.twin.pulses if trial.start_s <= p.time_s < end_s]


def test_ten_minutes_of_trials_whose_markers_match_the_pulses(recorded, until):
    with recorded() as session:
        arm(session)
        trials = conduct(session, until)
    assert session.ending == "the online test is over"
    assert Counter(trial.label for trial in trials) == {"pain": 17, "nonpain": 17, "rest": 16}
    assert np.diff([trial.start_s for trial in trials]) == pytest.approx(12)
    expected = {"pain": [400] * 200, "nonpain": [140] * 200, "rest": []}
    assert all(widths_us(session, trial) == expected[trial.label] for trial in trials)
    assert session.twin.pulse_count == 34 * 200


def test_a_stop_pauses_the_test_and_its_trial_is_not_marked(recorded, until, monkeypatch):
    monkeypatch.setitem(conductor.TEST_TRIALS, "healthy", 3)
    with recorded() as session:
        wait, stopped = session.wait, []

        def operate(duration_s):
            wait(duration_s)
            pulses = session.twin.pulses
            if not stopped and pulses and pulses[-1].width_us == 400:
                session.stop()
                stopped.extend([session.now_s(), len(pulses)])
            elif stopped and not session.gate.armed and session.now_s() > stopped[0] + 30:
                assert len(pulses) == stopped[1]
                arm(session)

        session.wait = operate
        arm(session)
        trials = conduct(session, until)
    (pain,) = [trial for trial in trials if trial.label == "pain"]
    assert pain.start_s > stopped[0] + 30
    assert widths_us(session, pain) == [400] * 200


def test_refused_stimuli_are_not_marked_and_end_the_test(recorded, until):
    with recorded(limits={"dose_mc": 0.1}) as session:
        arm(session)
        trials = conduct(session, until)
    assert {trial.label for trial in trials} <= {"rest"}
    assert "limits.dose_mc" in session.ending
    assert session.twin.pulse_count == 0


def test_nobody_is_hurt_while_the_signal_is_lost(recorded, until):
    with recorded() as session:
        arm(session)
        session.sensors.eeg.newest_s = -np.inf
        with online_test(session, "healthy", PROFILE, seed=1):
            until(lambda: session.now_s() > 60)
    assert session.twin.pulse_count == 0
    assert not session.journal.markers


def test_a_patient_gets_cued_blocks_and_no_current(recorded, until):
    with recorded() as session:
        cues = []
        session.vr.cue = lambda name: cues.append((session.now_s(), name))
        trials = conduct(session, until, "patient")
    assert [trial.label for trial in trials] == ["rest", "pain"] * 6
    assert [trial.duration_s for trial in trials] == pytest.approx([30] * 12)
    assert cues[1:-1] == [(trial.start_s, trial.label) for trial in trials]
    assert cues[-1][1] == ""
    assert session.twin.pulse_count == 0


def test_it_needs_the_painful_level(recorded):
    profile = PROFILE.model_copy(update={"pain": None})
    with recorded() as session, pytest.raises(InputError, match="no painful level"):
        online_test(session, "healthy", profile, seed=1).__enter__()
