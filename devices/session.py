"""A live session: sensors, gate, VR bridge and recorder, and the thread that watches them."""

import gc
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from bci.errors import FaultError, PainBciError, RefusedError
from bci.records.record import Header
from bci.safety.gate import Gate, State
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Stimulator, StimulatorError
from bci.treatment.therapy import Wave
from devices.inputs.lsl_markers import MarkerSource
from devices.inputs.sensors import Sensors
from devices.inputs.source import Link
from devices.journal import Journal
from devices.lsl_library import now_s
from devices.recorder import Recorder, disk_problem
from devices.stimulators.rehamove3.driver import RehaMove3
from devices.stimulators.rehamove3.port import Port, SerialPort
from devices.vr.bridge import VrBridge
from devices.worker import Worker

TICK_S = 0.004
WINDOW_FROZEN_S = 1.0


class Session(Worker):
    """Calibration and detection both run in one. Leaving its `with` block ends the current first.

    `outside_markers=False` is for protocols that write their own trial markers.
    """

    poll_s = 0.01  # how long a protocol may wait before it looks for a stop

    def __init__(
        self,
        settings: Settings,
        *,
        eeg: bool = True,
        sc: bool = True,
        outside_markers: bool = True,
        stimulator: Stimulator | None = None,
    ) -> None:
        super().__init__("gate")
        self.settings, self.journal = settings, Journal(self.now_s)
        self.ending = ""  # why the session is to end; set it, even from a signal handler
        self.end_s = math.inf  # kept by the gate's thread, since a terminal or a window can hang
        self.recorder: Recorder | None = None
        self._heartbeat_s: float | None = None
        self._waves: dict[int, Wave] = {}
        self._stimulator_trouble, self._logged_state = "not connected", State.DISARMED
        driver = stimulator or RehaMove3(self._open_port, self.journal.frame)
        self.gate = Gate(driver, settings, self.now_s, self._on_state, self.journal.pulse)
        self._open_devices(eeg, sc, outside_markers)

    def now_s(self) -> float:
        """Protocols keep time by this and `wait`, so that they run in simulated time too."""
        return now_s()

    def wait(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def _open_port(self) -> Port:
        return SerialPort(self.settings.stimulator.port)

    def _open_devices(self, eeg: bool, sc: bool, outside_markers: bool) -> None:
        settings = self.settings
        with ExitStack() as stack:
            self.vr = stack.enter_context(VrBridge(settings.vr, self._on_drawn))
            self._markers = None
            if outside_markers:
                source = MarkerSource(settings.markers, self.journal.marker, settings.lsl.peers)
                self._markers = stack.enter_context(source)
            stack.enter_context(self._faulting_on_exceptions())
            self.sensors = stack.enter_context(Sensors(settings, eeg=eeg, sc=sc))
            stack.enter_context(_punctual_threads())
            stack.callback(self.gate.close)
            self._held = stack.pop_all()
        self.start()

    def stop(self, cause: str = "the operator pressed STOP") -> None:
        """Current off, and the wave withdrawn. It never blocks."""
        self.gate.stop(cause)
        self.vr.cancel()

    def heartbeat(self, in_s: float = 0) -> None:
        """A window calls this as it draws. If it then falls silent, its STOP is dead: disarm."""
        self._heartbeat_s = now_s() + in_s

    def problems(self, *, simulated_levels: bool = False) -> list[str]:
        """What stands in the way of any current. It reaches out to the stimulator."""
        problems = [self.ending and f"The session is ending: {self.ending}."]
        if self.recorder is None:
            problems.append("Nothing is being recorded.")
        else:
            problems += [self.recorder.problem(), disk_problem(self.recorder.path)]
        self._stimulator_trouble = stimulator_problem(self.gate, simulated_levels)
        return [problem for problem in [*problems, self._stimulator_trouble] if problem]

    def arm(
        self, allowance: Allowance, *, simulated_levels: bool = False, halts_seen: int | None = None
    ) -> None:
        """A caller with slow checks of its own passes `gate.halts` as it was before them."""
        halts_seen = self.gate.halts if halts_seen is None else halts_seen
        if problems := self.problems(simulated_levels=simulated_levels):
            raise RefusedError(" ".join(problems))
        self.gate.arm(allowance, halts_seen)

    def show_wave(self, number: int, wave: Wave) -> None:
        self._waves = {number: wave}
        self.vr.wave(number, wave)

    def raise_if_faulted(self) -> None:
        if self.gate.state is State.FAULTED:
            raise FaultError(f"Stopped by a safety fault: {self.gate.cause}")

    @contextmanager
    def recording(self, path: Path, header: Header) -> Iterator[Recorder]:
        """Record for the length of the block. No current outlasts the record."""
        recorder = self.recorder = Recorder(path, header, self.sensors, self.journal)
        recorder.start()
        try:
            yield recorder
        except Exception as error:
            if not isinstance(error, PainBciError):
                self.gate.fault(f"{type(error).__name__}: {error}")
            raise
        finally:
            self.stop(self.ending or "the recording ended")
            time.sleep(0.1)  # for the stop's acknowledgement to enter the record
            recorder.close()
            self.recorder = None
            if problem := recorder.problem():
                self.gate.fault(problem)

    def links(self) -> dict[str, Link]:
        """The state of each device, by name."""
        links = self.sensors.links()
        if identity := self.gate.identity:
            links["Stimulator"] = Link(True, identity.description)
        else:
            links["Stimulator"] = Link(False, self._stimulator_trouble or "lost")
        links["Beach"] = Link(bool(self.vr.viewers), f"{self.vr.viewers} open at {self.vr.url}")
        if self._markers:
            streams = self._markers.streams
            links["Markers"] = Link(bool(streams), ", ".join(streams) or "no stream")
        return links

    def work(self) -> None:
        """Every watchdog has its say before each tick, so none of them comes a pulse late."""
        if not self.ending and now_s() > self.end_s:
            self.ending = "the time is up"
        if self.gate.armed:
            if self.ending:
                self.stop(self.ending)
            if self._heartbeat_s and now_s() - self._heartbeat_s > WINDOW_FROZEN_S:
                self.stop("the window froze")
        recorder = self.recorder
        if recorder and self.gate.state is not State.FAULTED and (problem := recorder.problem()):
            self.gate.fault(problem)
        time.sleep(max(0, min(self.gate.tick() - now_s(), TICK_S)))

    def __enter__(self) -> Self:
        return self

    def close(self) -> None:
        self.stop(self.ending or "the session ended")
        super().close()
        self._held.close()

    def _on_state(self, state: State, cause: str) -> None:
        if state in (State.DISARMED, State.FAULTED):
            self.vr.cancel()
        # Trains are in the record as pulses. As events they would unblind a sham run's log.
        state = State.ARMED if state is State.STIMULATING else state
        if state is not self._logged_state:
            self._logged_state = state
            text = f"{state.capitalize()}: {cause}" if cause else state.capitalize()
            self.journal.event("fault" if state is State.FAULTED else "state", text, state=state)

    def _on_drawn(self, number: int, drawn_s: float) -> None:
        if wave := self._waves.get(number):
            skew_s = drawn_s - wave.contact_s
            text = f"Wave {number} was drawn {skew_s * 1000:+.0f} ms from its planned contact"
            self.journal.event("drawn", text, number=number, skew_s=skew_s)

    @contextmanager
    def _faulting_on_exceptions(self) -> Iterator[None]:
        def hook(failure: threading.ExceptHookArgs) -> None:
            name = failure.thread.name if failure.thread else "a"
            cause = f"The {name} thread failed ({failure.exc_type.__name__}: {failure.exc_value})."
            self.gate.fault(cause)
            self.ending = cause
            earlier_hook(failure)

        earlier_hook, threading.excepthook = threading.excepthook, hook
        try:
            yield
        finally:
            threading.excepthook = earlier_hook


def stimulator_problem(gate: Gate, simulated_levels: bool) -> str:
    try:
        identity = gate.connect()
    except StimulatorError as error:
        return str(error)
    if simulated_levels and not identity.simulated:
        return "These thresholds are simulated, and the stimulator is real. Calibrate the person."
    return ""


@contextmanager
def _punctual_threads() -> Iterator[None]:
    """A busy thread would hold a pulse back by 5 ms, and a full garbage collection by 100."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(0.0002)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
