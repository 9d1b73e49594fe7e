"""The program's side of the gate's process: it looks like a gate, and watches the real one."""

import math
import pickle
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import Any

from bci.errors import PainBciError, RefusedError
from bci.safety.gate import CALLED_OFF, STILL_ON
from bci.safety.ledger import Planned
from bci.safety.rules import Allowance
from bci.safety.state import GateView, State
from bci.settings import Settings
from bci.stimulation import Delivery, Identity, StimulatorError, Train
from devices.lsl_library import now_s
from devices.stimulators.kinds import driver_for, find_driver
from devices.stimulators.process.launch import launch
from devices.stimulators.sciencemode.frames import Frame

HEARTBEAT_S = 0.02
ROUND_S, SILENT_ROUNDS = 0.05, 20  # counted, not timed, since it may be we who were suspended
# For a reply. The first `connect` also waits for Python to start.
PATIENCE_S = {"connect": 30.0, "arm": 3.0, "start": 1.0, "weaken": 1.0}
_NO_REPLY = object()


class GateProcess(GateView):
    """Has the methods of `Gate`. While it is armed, `tick` must be called as a sign of life."""

    def __init__(
        self,
        settings: Settings,
        on_state: Callable[[State, str], None] = lambda state, cause: None,
        on_pulse: Callable[[float, Planned], None] = lambda sent_s, planned: None,
        on_frame: Callable[[Frame, bool, float], None] = lambda frame, is_reply, time_s: None,
    ) -> None:
        find_driver(settings.stimulator.kind)
        self._settings, self._on_state, self._on_pulse = settings, on_state, on_pulse
        self._on_frame, self.deliveries = on_frame, {}
        self._sending, self._asking, self._changing = (threading.RLock() for _ in range(3))
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._underway: dict[float, Delivery] = {}  # as far as we know, should the child die
        self._halts_at_arming, self._silent_rounds, self._waiting = -1, 0, ""
        self._beat_s = now_s()  # the first reading loads the clock, too slowly for an armed gate
        self._closing, self._gone = threading.Event(), threading.Event()
        self._end = "The gate's process has ended or hung. End this run, and start a new one."
        self.process = launch()
        self._send(settings)
        self._listener = threading.Thread(target=self._listen, name="gate listener", daemon=True)
        self._listener.start()
        threading.Thread(target=self._watch, name="gate watch", daemon=True).start()

    @property
    def has_ended(self) -> bool:
        """Whether the process is gone, or has lost its pipe and is about to go."""
        return (
            self.process.poll() is not None or not self.process.stdin or self.process.stdin.closed
        )

    def connect(self) -> Identity:
        identity: Identity = self._ask(StimulatorError, "connect")
        return identity

    def arm(self, allowance: Allowance, halts_seen: int) -> None:
        self._ask(RefusedError, "arm", allowance, halts_seen=halts_seen)
        if self.halts != halts_seen:
            raise RefusedError(CALLED_OFF)

    def start(self, trains: Sequence[Train], start_s: float) -> None:
        with self._asking:
            planned = sum(len(train.widths_us) for train in trains)
            self._underway[start_s] = Delivery(start_s, planned)
            try:
                self._ask(RefusedError, "start", tuple(trains), start_s)
            except RefusedError:
                self._underway.pop(start_s, None)
                raise

    def weaken(self, most: Allowance) -> None:
        self._ask(RefusedError, "weaken", most)

    def tick(self) -> float:
        if (self.powered or self._waiting == "arm") and now_s() - self._beat_s > HEARTBEAT_S:
            self._beat_s = now_s()
            self._send(("heartbeat",))
        return math.inf

    def stop(self, cause: str) -> None:
        self._halt("stop", State.DISARMED, cause)

    def fault(self, cause: str) -> None:
        self._halt("fault", State.FAULTED, cause)

    def close(self) -> None:
        """The end of its input tells the child to switch off and go."""
        self.stop("the session ended")
        self._closing.set()
        assert self.process.stdin is not None
        with self._sending, suppress(OSError):
            self.process.stdin.close()
        if not self._gone.wait(5):
            self.process.kill()
        self._listener.join(timeout=10)

    def _halt(self, name: str, state: State, cause: str) -> None:
        with self._sending:
            self.halts += 1
            self._send((name, cause))
            self._enter(state, cause)

    def _send(self, message: object) -> None:
        assert self.process.stdin is not None
        with self._sending, suppress(OSError, ValueError):  # it is gone, which `_listen` notices
            self.process.stdin.write(pickle.dumps(message))
            self.process.stdin.flush()

    def _ask(
        self, failure: type[PainBciError], name: str, *arguments: Any, halts_seen: int | None = None
    ) -> Any:
        with self._asking:
            if self._gone.is_set() or self._closing.is_set():
                raise failure(self._end)
            with self._sending:  # so that a stop comes before this check, or after the request
                if halts_seen is not None:
                    if halts_seen != self.halts:
                        raise RefusedError(CALLED_OFF)
                    self._halts_at_arming = halts_seen
                self._send((name, *arguments))
            self._waiting = name
            try:
                reply = self._await_reply(PATIENCE_S[name])
            finally:
                self._waiting = ""
        if isinstance(reply, PainBciError):
            raise reply
        if reply is _NO_REPLY:
            raise failure(self._end)
        return reply

    def _await_reply(self, patience_s: float) -> Any:
        try:
            for _ in range(round(patience_s / ROUND_S)):
                with suppress(Empty):
                    return self._replies.get(timeout=ROUND_S)
                self.tick()  # who waits for an answer has not frozen
        except BaseException:  # such as Ctrl-C; the reply would be taken for the next request's
            self.process.kill()
            raise
        self.process.kill()
        return _NO_REPLY

    def _watch(self) -> None:
        while not self._gone.wait(ROUND_S):
            self._silent_rounds += self.powered and not (self._waiting or self._closing.is_set())
            if self._silent_rounds > SILENT_ROUNDS:
                self.process.kill()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        try:
            with self.process.stdout, suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    name, *arguments = pickle.load(self.process.stdout)
                    self._silent_rounds = 0
                    getattr(self, f"_heard_{name}")(*arguments)
        finally:
            self._take_over()

    def _heard_status(self, *status: Any) -> None:
        self.identity, self.health, self.totals, self.powered = status

    def _heard_unfit(self, cause: str) -> None:
        self._end = cause

    def _heard_state(self, state: State, cause: str) -> None:
        with self._changing:
            if state is State.FAULTED or self.armed:  # else it is older than our own stop
                self._enter(state, cause)

    def _heard_reply(self, name: str, result: Any) -> None:
        with self._changing:
            if name == "arm" and result is None and self.halts == self._halts_at_arming:
                self.state, self.cause = State.ARMED, ""
                self._on_state(self.state, self.cause)
        self._replies.put(result)

    def _heard_pulse(self, sent_s: float, planned: Planned) -> None:
        if delivery := self._underway.get(planned.start_s):
            delivery.delivered += 1
            delivery.acknowledge(planned.pulse, sent_s)
        self._on_pulse(sent_s, planned)

    def _heard_delivery(self, delivery: Delivery) -> None:
        self._underway.pop(delivery.start_s, None)
        self.deliveries[delivery.start_s] = delivery

    def _heard_frame(self, frame: Frame, is_reply: bool, time_s: float) -> None:
        self._on_frame(frame, is_reply, time_s)

    def _enter(self, state: State, cause: str) -> None:
        """A fault stays latched with its first cause, to which only `STILL_ON` is added."""
        with self._changing:
            if self.state is State.FAULTED:
                if STILL_ON not in cause or STILL_ON in self.cause:
                    return
                cause = f"{self.cause} {STILL_ON}"
            elif state is self.state:
                return
            self.cause, self.state = cause, state
            self._on_state(state, cause)

    def _take_over(self) -> None:
        """The child is gone. If the voltage may still be on, reach the device from here."""
        self.powered, self.identity = self.powered or self._waiting == "arm", None
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=0.2)
        self.process.kill()
        died = self.process.wait() != 0  # only now is its port free
        if died or not self._closing.is_set():
            self._enter(State.FAULTED, self._end)
        if died and self.powered and not self._switch_off():
            self._enter(State.FAULTED, STILL_ON)
        self.deliveries.update(self._underway)
        self._gone.set()
        self._replies.put(_NO_REPLY)

    def _switch_off(self) -> bool:
        """Windows frees a port only a moment after its process has gone."""
        end_s = now_s() + 0.3
        while not (is_off := self._try_to_switch_off()) and now_s() < end_s:
            time.sleep(0.02)
        return is_off

    def _try_to_switch_off(self) -> bool:
        def on_frame(frame: Frame, is_reply: bool) -> None:
            self._on_frame(frame, is_reply, now_s())

        try:
            with closing(driver_for(self._settings.stimulator, on_frame)) as driver:
                driver.connect()
                driver.power_off()
        except Exception:  # whatever ended the child may be in the driver
            return False
        self.powered = getattr(driver, "powered", False)
        return not self.powered
