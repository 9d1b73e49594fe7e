"""The gate's process, and what happens when it or its parent fails. The twin is the judge."""

import subprocess
import sys
import textwrap
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from bci.errors import InputError, RefusedError
from bci.safety.gate import STILL_ON
from bci.safety.rules import Allowance
from bci.safety.state import State
from bci.settings import Settings
from bci.stimulation import Pulse, StimulatorError, Train
from devices.lsl_library import now_s
from devices.simulated.stimulator import FROM_THE_FACTORY, StimulatorTwin, TwinServer
from devices.stimulators.process.parent import GateProcess

ROOT = Path(__file__).parents[3]
PULSE = Pulse(0, 5, 200)
ALLOWANCE = Allowance((PULSE,), 50)
SCRIPT = """
    import sys, time
    sys.path.insert(0, sys.argv[2])
    from bci.safety.rules import Allowance
    from bci.settings import Settings
    from bci.stimulation import Pulse, Train
    from devices.lsl_library import now_s
    from devices.stimulators.process.parent import GateProcess

    gate = GateProcess(Settings(stimulator={"port": sys.argv[1]}))
    gate.connect()
    gate.arm(Allowance((Pulse(0, 5, 200),), 50), gate.halts)
    gate.start([Train.steady(Pulse(0, 5, 200), 50, 10)], now_s() + 0.2)
    while gate.armed:
        gate.tick()
        time.sleep(0.01)
    gate.close()
    print(gate.cause)
"""
DRIVER = """
    import sys
    from bci.stimulation import Identity

    class Driver:
        def __init__(self, settings, on_frame): print("a driver may print")
        def connect(self):
            heavy = {"PyQt6", "sklearn", "scipy", "numba", "mne"} & set(sys.modules)
            return Identity(f"ours, beside {sorted(heavy)}", True)
        def pulse(self, pulse): return 1 / 0
        power_on = power_off = poll = close = lambda self: None
"""


@pytest.fixture
def twin():
    twin = StimulatorTwin(now_s, FROM_THE_FACTORY)
    with TwinServer(twin) as server:
        twin.url = server.url
        yield twin


@pytest.fixture
def gate(twin):
    with closing(GateProcess(Settings(stimulator={"port": twin.url}))) as gate:
        gate.connect()
        yield gate


def start(gate):
    gate.arm(ALLOWANCE, gate.halts)
    gate.start([Train.steady(PULSE, 50, 10)], now_s() + 0.2)


@pytest.mark.parametrize("how", ["kill", "suspend"])
def test_a_parent_that_dies_or_freezes_leaves_the_voltage_off(twin, tmp_path, until, how):
    (tmp_path / "unguarded.py").write_text(textwrap.dedent(SCRIPT))
    command = [sys.executable, "unguarded.py", twin.url, str(ROOT)]
    with psutil.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as parent:
        try:
            until(lambda: twin.pulses)
            child = parent.children(recursive=True)[-1]
            assert [each.status for each in child.net_connections("all")] == ["ESTABLISHED"]
            twin.stops_to_lose = 1
            getattr(parent, how)()
            until(lambda: not twin.powered)
            assert len(twin.pulses) < 250
            if how == "suspend":
                parent.resume()
                assert "program froze" in parent.communicate()[0]
            until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
        finally:
            if parent.poll() is None:
                parent.kill()


@pytest.mark.parametrize("how", ["kill", "suspend", "terminate"])
def test_a_gate_that_dies_or_freezes_is_a_fault_and_the_voltage_goes_off(gate, twin, until, how):
    start(gate)
    until(lambda: gate.tick() and gate.pulses > 3)
    getattr(psutil.Process(gate.process.pid), how)()
    until(lambda: gate.tick() and gate.state is State.FAULTED and gate.deliveries)
    until(lambda: not (twin.powered or gate.powered))
    assert "gate's process" in gate.cause and STILL_ON not in gate.cause
    (delivery,) = gate.deliveries.values()
    assert 3 < delivery.acknowledged <= len(twin.pulses) < delivery.planned == 500
    with pytest.raises(RefusedError, match="start a new one"):
        start(gate)


def test_a_gate_that_dies_with_the_device_out_of_reach_says_what_to_do(gate, twin, until):
    start(gate)
    twin.trouble = "silent"
    gate.process.kill()
    until(lambda: STILL_ON in gate.cause)


def test_a_stop_wins_over_an_arming_that_is_under_way(gate, twin, until):
    halts_seen = gate.halts
    gate.stop("before")
    with pytest.raises(RefusedError, match="called off"):
        gate.arm(ALLOWANCE, halts_seen)
    answer = twin._answer
    twin._answer = lambda frame: (frame.command == 0 and gate.stop("during"), answer(frame))[1]
    with pytest.raises(RefusedError, match="called off"):
        gate.arm(ALLOWANCE, gate.halts)
    until(lambda: not (twin.powered or gate.powered))
    with pytest.raises(RefusedError, match="disarmed"):
        gate.start([Train.steady(PULSE, 50, 1)], now_s() + 0.1)


def test_the_limits_are_held_in_the_child(gate, twin):
    gate.arm(Allowance((Pulse(0, 100, 200),), 50), gate.halts)
    with pytest.raises(RefusedError, match=r"limits\.amplitude_ma"):
        gate.start([Train.steady(Pulse(0, 41, 200), 50, 1)], now_s() + 0.05)
    time.sleep(0.1)
    assert not twin.pulses and not gate.deliveries


def test_a_labs_own_driver_runs_in_a_small_process_and_its_bug_is_a_fault(
    tmp_path, monkeypatch, until
):
    (tmp_path / "lab_driver.py").write_text(textwrap.dedent(DRIVER))
    (info := tmp_path / "lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[pain_bci.stimulators]\nours = lab_driver:Driver\nbroken = no_such_module:Driver\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"ours, .*rehamove3"):
        GateProcess(Settings(stimulator={"kind": "theirs"}))
    with (
        closing(GateProcess(Settings(stimulator={"kind": "broken"}))) as gate,
        pytest.raises(StimulatorError, match="no_such_module"),
    ):
        gate.connect()
    with closing(GateProcess(Settings(stimulator={"kind": "ours"}))) as gate:
        assert gate.connect().description == "ours, beside []"
        assert "lab_driver" not in sys.modules
        start(gate)
        until(lambda: gate.tick() and gate.state is State.FAULTED)
        assert "ZeroDivisionError" in gate.cause
