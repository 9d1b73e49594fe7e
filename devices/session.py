"""A live session: sensors, gate, scene and recorder, and the thread that watches them."""

import gc
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bci.errors import FaultError, PainBciError, RefusedError
from bci.records.bench import bench_warnings, latest_report
from bci.records.record import Header
from bci.safety.arming import stimulator_problem
from bci.safety.gate import CONFIRM_STOP_S, STILL_ON, Gate
from bci.safety.rules import Allowance
from bci.safety.state import State
from bci.settings import Settings
from bci.stimulation import Delivery
from bci.treatment.therapy import Wave
from devices.inputs.lsl_markers import MarkerSource
from devices.inputs.sensors import Sensors
from devices.inputs.source import Link
from devices.journal import Journal
from devices.lsl_library import now_s
from devices.recorder import Recorder, disk_problem
from devices.stimulators.process.parent import GateProcess
from devices.vr.bridge import VrBridge
from devices.vr.inbox import FLOODED
from devices.worker import Worker

TICK_S = 0.01
WINDOW_FROZEN_S = 1.0


class Session(Worker):
    """Calibration and detection both run in one. `devices.rig.open_session` gives it its devices.

    Leaving its `with` block ends the current first.
    """

    poll_s = 0.01  # how long a protocol may wait before it looks for a stop
    gate: Gate | GateProcess
    sensors: Sensors
    vr: VrBridge
    markers: MarkerSource | None = None

    def __init__(self, settings: Settings) -> None:
        super().__init__("session")
        self.settings, self.journal, self.held = settings, Journal(self.now_s), ExitStack()
        self.held.callback(gc.unfreeze)
        self.ending = ""  # why the session is to end; set it, even from a signal handler
        self.end_s = math.inf  # kept by this thread, since a terminal or a window can hang
        self.recorder: Recorder | None = None
        self.watchdog: Callable[[], str] = lambda: ""  # asked while armed, for a fault's cause
        self._heartbeat_s: float | None = None
        self._waves: dict[int, Wave] = {}
        self._shown: set[int] = set()
        self._had_scene = False  # since arming
        self._stimulator_trouble, self._logged = "not connected", (State.DISARMED, "")

    def now_s(self) -> float:
        """Protocols keep time by this and `wait`, so that they run in simulated time too."""
        return now_s()

    def wait(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def stop(self, cause: str = "the operator pressed STOP") -> None:
        """Current off, and the wave withdrawn. It never blocks."""
        self.gate.stop(cause)
        self.vr.cancel()

    def stop_and_wait(self, cause: str) -> None:
        """Until the device has confirmed the stop, or the gate has faulted for want of that."""
        self.stop(cause)
        for _ in range(round(3 * CONFIRM_STOP_S / TICK_S)):
            self.gate.tick()  # our own thread may be what failed
            if not self.gate.powered or STILL_ON in self.gate.cause:
                return
            self.wait(TICK_S)

    def fail(self, error: Exception) -> None:
        """An error that we did not raise on purpose is a fault."""
        if not isinstance(error, PainBciError):
            self.gate.fault(f"{type(error).__name__}: {error}")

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
        self._stimulator_trouble = stimulator_problem(self.gate, self.settings, simulated_levels)
        return [problem for problem in [*problems, self._stimulator_trouble] if problem]

    def warnings(self) -> list[str]:
        """What the operator should know before arming. The battery is known after `problems`."""
        no_scene = (
            "No scene is connected, so the participant sees no wave and has no stop of their own. "
            f"Open {self.vr.url} on their screen."
        )
        is_real = self.gate.identity and not self.gate.identity.simulated
        found = [*([] if self.vr.connected else [no_scene]), *self.gate.health.warnings]
        if is_real and (eeg := self.sensors.eeg) and eeg.name.startswith("pain-bci simulated"):
            found.append(
                "The EEG is a simulated person's, and the stimulator is real. If somebody is "
                "connected, end the simulation and start the amplifier's stream."
            )
        return found + (bench_warnings(self.settings) if is_real else [])

    def arm(
        self, allowance: Allowance, *, simulated_levels: bool = False, halts_seen: int | None = None
    ) -> None:
        """A caller with slow checks of its own passes `gate.halts` as it was before them."""
        halts_seen = self.gate.halts if halts_seen is None else halts_seen
        if problems := self.problems(simulated_levels=simulated_levels):
            raise RefusedError(" ".join(problems))
        # A full garbage collection takes 0.1 s, and on a busy machine so long that the gate would
        # take this program for frozen. So it leaves out what exists by now, until `close`.
        gc.freeze()
        self.gate.arm(allowance, halts_seen)

    def delivery(self, start_s: float) -> Delivery | None:
        """What became of the trains that were to start then, once that is settled."""
        return self.gate.deliveries.get(start_s)

    def show_wave(self, number: int, wave: Wave) -> None:
        self._waves = {number: wave}
        self._shown.discard(number)
        self.vr.wave(number, wave)

    def withdraw_wave(self) -> None:
        self.vr.cancel()

    def has_shown(self, number: int) -> bool:
        return number in self._shown

    def raise_if_faulted(self) -> None:
        if self.gate.state is State.FAULTED:
            raise FaultError(f"Stopped by a safety fault: {self.gate.cause}")

    @contextmanager
    def recording(self, path: Path, header: Header) -> Iterator[Recorder]:
        """Record for the length of the block. No current outlasts the record."""
        if latest := latest_report(self.settings):
            header = header.model_copy(update={"bench_report": latest[0]})
        recorder = self.recorder = Recorder(path, header, self.sensors, self.journal)
        recorder.start()
        try:
            yield recorder
        except Exception as error:
            self.fail(error)
            raise
        finally:
            self.stop_and_wait(self.ending or "the recording ended")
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
        links["Beach"] = Link(self.vr.connected, f"{self.vr.viewers} open at {self.vr.url}")
        if self.markers:
            streams = self.markers.streams
            links["Markers"] = Link(bool(streams), ", ".join(streams) or "no stream")
        return links

    def work(self) -> None:
        """The watchdogs, and then the tick, without which the gate's process switches off."""
        if not self.ending and now_s() > self.end_s:
            self.ending = "the time is up"
        armed, has_scene = self.gate.armed, self.vr.connected
        if armed:
            if self.ending:
                self.stop(self.ending)
            if self._heartbeat_s and now_s() - self._heartbeat_s > WINDOW_FROZEN_S:
                self.stop("the window froze")
            if self._had_scene and not has_scene:
                self.stop("the scene was lost, and with it the participant's stop")
            if cause := self.watchdog():
                self.gate.fault(cause)
        self._had_scene = armed and has_scene
        recorder = self.recorder
        if recorder and self.gate.state is not State.FAULTED and (problem := recorder.problem()):
            self.gate.fault(problem)
        time.sleep(max(0, min(self.gate.tick() - now_s(), TICK_S)))

    def close(self) -> None:
        self.stop(self.ending or "the session ended")
        super().close()
        self.held.close()

    def __exit__(self, *exception: object) -> None:
        self.close()
        if any(exception) and self.gate.powered:  # no error may hide that it is still on
            self.raise_if_faulted()

    # What the devices call, on their own threads.

    def on_state(self, state: State, cause: str) -> None:
        if state in (State.DISARMED, State.FAULTED):
            self.vr.cancel()
        # Trains are in the record as pulses. As events they would unblind a sham run's log.
        state = State.ARMED if state is State.STIMULATING else state
        if (state, cause) != self._logged:
            self._logged = (state, cause)
            text = f"{state.capitalize()}: {cause}" if cause else state.capitalize()
            self.journal.event("fault" if state is State.FAULTED else "state", text, state=state)

    def on_drawn(self, number: int, drawn_s: float) -> None:
        if wave := self._waves.get(number):
            self._shown.add(number)
            skew_s = drawn_s - wave.contact_s
            text = f"Wave {number} was drawn {skew_s * 1000:+.0f} ms from its planned contact"
            self.journal.event("drawn", text, number=number, skew_s=skew_s)

    def on_scene_stop(self, cause: str) -> None:
        """Disarmed, it only calls off an arming that is under way."""
        theirs = self.gate.armed and cause != FLOODED
        self.gate.stop(cause)
        if theirs:
            self.journal.event("participant_stop", "The participant stopped the current", by=cause)

    def is_live(self) -> bool:
        return self.gate.armed

    @contextmanager
    def faulting_on_exceptions(self) -> Iterator[None]:
        def hook(failure: threading.ExceptHookArgs) -> None:
            name = failure.thread.name if failure.thread else "a"
            cause = f"The {name} thread failed ({failure.exc_type.__name__}: {failure.exc_value})."
            self.ending = cause
            self.gate.fault(cause)
            earlier_hook(failure)

        earlier_hook, threading.excepthook = threading.excepthook, hook
        try:
            yield
        finally:
            threading.excepthook = earlier_hook
