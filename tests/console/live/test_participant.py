"""The participant's stop, from a scene's packet to the stimulator, over real sockets."""

import socket

import pytest
from pythonosc.osc_message_builder import build_msg

from bci.records.people import Person
from bci.records.record import read_record
from calibration.wizard import ramps
from calibration.wizard.desk import Desk, UnfinishedError
from devices.rig import open_session


def say(session, *names):
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        for name in names:
            scene.sendto(build_msg(f"/pain-bci/v1/{name}").dgram, ("127.0.0.1", session.vr.port))


def kinds(path):
    return [event.kind for event in read_record(path).events]


def test_it_disarms_a_run_and_nothing_from_the_network_arms_again(live, until):
    session = live.run.session
    say(session, "stop")
    until(lambda: not (session.gate.armed or live.twin.powered))
    say(session, "arm", "start", "wave/start", "hello")
    until(lambda: session.vr.connected)
    assert not session.gate.armed
    assert "participant" in session.gate.cause
    live.end()
    assert kinds(live.run.path).count("participant_stop") == 1


def test_it_cuts_a_ramps_train_short(lab, tmp_path, monkeypatch):
    class Operator:
        def show(self, page):
            self.page = page

        def answer(self):
            return "q" if self.page.topic == "trouble" else self.page.choices[0].key

        def stop_requested(self):
            return False

    monkeypatch.setattr(ramps, "TRAIN_S", 10.0)
    operator, person = Operator(), Person.at(tmp_path, "P01")
    with open_session(lab.settings, outside_markers=False) as session:
        lab.twin.on_pulse = lambda pulse: say(session, "stop")
        with pytest.raises(UnfinishedError):
            ramps.Ramps(Desk(session, person, operator), "tibial").measure()
    assert 0 < lab.twin.pulse_count < 250
    assert "The participant pressed their stop" in operator.page.warning
    assert "participant_stop" in kinds(*person.recordings("unfinished"))
