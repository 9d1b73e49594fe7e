"""Faults of the stimulator, the disk and the program, judged on the twin's pulse log."""

import math
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from pythonosc.osc_message_builder import build_msg

from bci.errors import FaultError, InputError, RefusedError
from bci.formats.xdf.writer import XdfWriter
from bci.records.record import FRAMES, PULSES, Header, read_record
from bci.safety.gate import State
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Pulse, Train
from bci.treatment.therapy import Wave
from devices import recorder
from devices.lsl_library import now_s
from devices.rig import open_session
from devices.run import HUNG_S, LiveRun
from devices.simulated.stimulator import StimulatorTwin, TwinServer
from devices.stimulators.sciencemode import commands
from devices.vr.bridge import VrBridge
from devices.worker import Worker

PULSE = Pulse(0, 5, 200)
ALLOWANCE = Allowance((PULSE,), 50)


@contextmanager
def session_on(port, path):
    settings = Settings(stimulator={"port": port}, vr={"beach_port": 0})
    header = Header(subject="P01", task="bench", settings=settings)
    with (
        open_session(settings, eeg=False, sc=False, outside_markers=False) as session,
        session.recording(path, header),
    ):
        yield session


@pytest.fixture
def rig(tmp_path, until):
    twin, path = StimulatorTwin(now_s), tmp_path / "run.xdf"
    with TwinServer(twin) as server, ExitStack() as stack:
        session = stack.enter_context(session_on(server.url, path))
        yield Rig(twin, session, path, server.url, until, stack.close)


class Rig:
    def __init__(self, twin, session, path, url, until, end):
        vars(self).update(twin=twin, session=session, path=path, url=url, until=until, end=end)
        self.gate = session.gate

    def into_a_train(self):
        self.session.arm(ALLOWANCE)
        self.gate.start([Train.steady(PULSE, 50, 10)], now_s() + 0.2)
        self.until(lambda: len(self.twin.pulses) >= 5)

    def assert_silenced(self, state, cause):
        self.until(lambda: self.gate.state is state)
        assert cause in self.gate.cause
        time.sleep(0.1)  # for a pulse that was on the wire
        given = len(self.twin.pulses)
        time.sleep(0.1)
        assert self.gate.pulses <= len(self.twin.pulses) == given < 400


def test_stop_ends_the_current_and_the_record_holds_each_pulse_and_answer(rig):
    rig.into_a_train()
    rig.session.stop()
    rig.assert_silenced(State.DISARMED, "STOP")
    rig.until(lambda: not rig.twin.powered)
    rig.end()
    record = read_record(rig.path)
    frames = record.tables[FRAMES]
    assert len(record.tables[PULSES]["time_s"]) == len(rig.twin.pulses)
    assert (frames["result"][frames["command"] == 3] == 0).sum() == len(rig.twin.pulses)
    assert {4, 5} <= set(frames["command"])  # the stop, and its answer
    assert [event.data["state"] for event in record.events] == ["armed", "disarmed"]
    assert not record.warnings


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ("unplugged", "cable"),
        ("electrode error", "electrode error on the red channel"),
    ],
)
def test_a_failing_stimulator_is_a_fault_until_armed_again(rig, trouble, cause):
    rig.into_a_train()
    rig.twin.trouble = trouble
    before = len(rig.twin.pulses)
    rig.assert_silenced(State.FAULTED, cause)
    assert len(rig.twin.pulses) - before <= 2
    rig.until(lambda: trouble == "unplugged" or not rig.twin.powered)
    with pytest.raises(FaultError, match=cause):
        rig.session.raise_if_faulted()
    rig.twin.trouble = None
    rig.session.arm(ALLOWANCE)
    assert rig.gate.state is State.ARMED


def test_a_stimulator_that_falls_silent_between_trains_is_a_fault(rig):
    rig.session.arm(ALLOWANCE)
    rig.twin.trouble = "silent"
    rig.assert_silenced(State.FAULTED, "does not answer")
    with pytest.raises(RefusedError, match="does not answer"):
        rig.session.arm(ALLOWANCE)


class TwinOnTerminal(Worker):
    """The twin behind a pseudo-terminal, whose output can be held as by a lowered CTS."""

    def __init__(self, twin):
        super().__init__("twin")
        self.twin, (self.device, self.host) = twin, os.openpty()
        self.start()

    def work(self):
        if select.select([self.device], [], [], 0.02)[0]:
            self.twin.write(os.read(self.device, 4096))
            os.write(self.device, self.twin.read())

    def release(self):
        os.close(self.device)
        os.close(self.host)


def test_a_write_that_blocks_is_a_fault_and_leaves_no_backlog(tmp_path, until):
    termios = pytest.importorskip("termios")
    twin = StimulatorTwin(now_s)
    with TwinOnTerminal(twin) as line, session_on(os.ttyname(line.host), tmp_path / "a") as session:
        rig = Rig(twin, session, None, None, until, None)
        rig.into_a_train()
        termios.tcflow(line.host, termios.TCOOFF)
        rig.assert_silenced(State.FAULTED, "takes no commands")
        session.stop()
        before = len(twin.pulses)
        termios.tcflow(line.host, termios.TCOON)
        time.sleep(0.2)
        assert len(twin.pulses) == before


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("thread", ["another", "session", "recorder"])
def test_an_exception_in_any_thread_ends_the_current_and_the_session(rig, thread):
    def fail():
        raise ZeroDivisionError

    rig.into_a_train()
    if thread == "another":
        threading.Thread(target=fail).start()
    else:
        (rig.session if thread == "session" else rig.session.recorder).work = fail
    rig.assert_silenced(State.FAULTED, "ZeroDivisionError")
    rig.until(lambda: rig.session.ending and not rig.twin.powered)
    rig.end()
    assert not read_record(rig.path).warnings


def test_an_exception_in_the_main_thread_ends_the_current(tmp_path, until):
    twin, path = StimulatorTwin(now_s), tmp_path / "run.xdf"
    with TwinServer(twin) as server:
        with pytest.raises(ZeroDivisionError), session_on(server.url, path) as session:
            Rig(twin, session, None, None, until, None).into_a_train()
            raise ZeroDivisionError
        assert not twin.powered and twin.pulses[-1].time_s <= twin.stops_s[-1]
    assert read_record(path).events[-1].kind == "fault"


def test_a_frozen_window_disarms(rig):
    rig.into_a_train()
    rig.session.heartbeat()
    rig.assert_silenced(State.DISARMED, "window froze")


def test_a_hung_decoder_is_a_fault(rig):
    rig.into_a_train()
    run = SimpleNamespace(session=rig.session, _turned_s=now_s() - HUNG_S + 0.1)
    rig.session.watchdog = lambda: LiveRun._hung(run)
    rig.assert_silenced(State.FAULTED, "decoder has stopped")


def test_the_sessions_own_thread_ends_a_run_whose_time_is_up(rig):
    rig.into_a_train()
    rig.session.end_s = now_s()
    rig.assert_silenced(State.DISARMED, "time is up")


def test_a_disk_that_fills_is_a_fault_that_arming_cannot_clear(rig, monkeypatch):
    def full(writer):
        raise OSError(28, "No space left on device")

    rig.into_a_train()
    monkeypatch.setattr(XdfWriter, "flush", full)
    rig.assert_silenced(State.FAULTED, "No space left")
    with pytest.raises(RefusedError, match="No space left"):
        rig.session.arm(ALLOWANCE)


def test_a_disk_that_hangs_is_a_fault(rig, monkeypatch):
    rig.into_a_train()
    back = threading.Event()
    monkeypatch.setattr(XdfWriter, "flush", lambda writer: back.wait(30))
    monkeypatch.setattr(recorder, "STALLED_S", 0.5)
    rig.assert_silenced(State.FAULTED, "stalled")
    back.set()


def test_a_nearly_full_disk_refuses_arming(rig, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=5e6))
    with pytest.raises(RefusedError, match="Only 5 MB"):
        rig.session.arm(ALLOWANCE)
    assert not rig.twin.powered


@pytest.mark.parametrize("place", ["run.xdf", "run.xdf/below.xdf"])
def test_a_recording_that_cannot_be_made_is_refused_and_overwrites_nothing(tmp_path, place):
    (tmp_path / "run.xdf").write_text("earlier")
    with pytest.raises(InputError, match="Cannot write"), session_on("none", tmp_path / place):
        pass
    assert (tmp_path / "run.xdf").read_text() == "earlier"


def test_two_processes_cannot_own_one_stimulator(rig):
    rig.session.arm(ALLOWANCE)
    alias = rig.url.replace("127.0.0.1", "localhost")
    code = f"from devices.stimulators.sciencemode.port import SerialPort; SerialPort({alias!r})"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Another process owns the stimulator" in other.stderr
    assert rig.gate.state is State.ARMED


def test_simulated_thresholds_never_arm_a_real_stimulator(rig):
    answer = rig.twin._answer
    rig.twin._answer = lambda frame: (reply := answer(frame))._replace(
        payload=reply.payload.replace(commands.TWIN_ID, b"0123456789")
    )
    with pytest.raises(RefusedError, match="simulated"):
        rig.session.arm(ALLOWANCE, simulated_levels=True)
    assert not rig.twin.powered


def test_a_stop_that_is_lost_as_the_session_ends_is_sent_again(rig):
    rig.into_a_train()
    rig.twin.stops_to_lose = 2
    rig.end()
    assert not rig.twin.powered and rig.gate.state is State.DISARMED


def test_a_stop_that_is_never_confirmed_is_a_recorded_fault(rig):
    rig.into_a_train()
    rig.twin.stops_to_lose = math.inf
    rig.end()
    with pytest.raises(FaultError, match="Pull its USB cable"):
        rig.session.raise_if_faulted()
    assert "may still be on" in read_record(rig.path).events[-1].text


def test_no_other_error_hides_a_stop_that_is_never_confirmed(tmp_path):
    twin = StimulatorTwin(now_s)
    twin.stops_to_lose = math.inf
    with (
        TwinServer(twin) as server,
        pytest.raises(FaultError, match="Pull its USB cable"),
        session_on(server.url, tmp_path / "run.xdf") as session,
    ):
        session.arm(ALLOWANCE)
        raise InputError("A file is missing.")


def test_the_participant_stops_it_and_the_scene_confirms_waves_but_never_arms(rig):
    def send(name, *arguments):
        scene.sendto(build_msg(f"/pain-bci/v1/{name}", list(arguments)).dgram, address)

    session, address = rig.session, ("127.0.0.1", rig.session.vr.port)
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        assert "No scene is connected" in session.warnings()[0]
        rig.into_a_train()
        session.show_wave(1, Wave.starting(now_s() - 1.5, session.settings.therapy))
        assert not session.has_shown(1)
        rig.until(lambda: send("shown", 1) or session.has_shown(1))
        assert not session.warnings()
        send("stop")
        rig.assert_silenced(State.DISARMED, "the participant")
        send("arm")
        send("stop")
        rig.until(lambda: session.vr.stops == 2)
    rig.end()
    kinds = [event.kind for event in read_record(rig.path).events]
    assert kinds == ["state", "drawn", "state", "participant_stop"] and not rig.twin.powered


def test_losing_the_scene_and_so_the_participants_stop_disarms(rig, monkeypatch):
    monkeypatch.setattr(VrBridge, "connected", True)
    rig.into_a_train()
    monkeypatch.setattr(VrBridge, "connected", False)
    rig.assert_silenced(State.DISARMED, "scene was lost")
