"""The one gate. It owns the stimulator, and every pulse leaves through `tick`."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import NamedTuple

from bci.errors import RefusedError
from bci.safety import rules
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.settings.limits import Limits
from bci.stimulation import Identity, Pulse, Stimulator, StimulatorError, Train

FROZEN_S = 0.25  # a pulse this overdue means that the host was suspended
LONGEST_LEAD_S = 15.0


class State(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    STIMULATING = "stimulating"
    FAULTED = "faulted"


class Planned(NamedTuple):
    time_s: float
    expires_s: float  # half a period on: better left out than sent close to the next one
    pulse: Pulse


class Gate:
    """Any thread may call it. One must call `tick` every few milliseconds.

    The two callbacks run under the gate's lock, so they must not block or call back.
    """

    def __init__(
        self,
        stimulator: Stimulator,
        settings: Settings,
        clock: Callable[[], float],
        on_state: Callable[[State, str], None] = lambda state, cause: None,
        on_pulse: Callable[[float, Planned], None] = lambda sent_s, planned: None,
    ) -> None:
        self._stimulator, self._clock = stimulator, clock
        self._on_state, self._on_pulse = on_state, on_pulse
        # Validated again, because pydantic's `model_copy` would let a ceiling be passed.
        self._limits = Limits.model_validate(settings.limits.model_dump())
        self._area_cm2 = settings.stimulator.electrode_area_cm2
        self._lock = threading.Lock()
        self._pending: deque[tuple[State, str]] = deque()
        self._allowance: Allowance | None = None  # set exactly while armed or stimulating
        self._plan: deque[Planned] = deque()
        self._booked_s: dict[int, list[tuple[float, float]]] = {}  # a stopped train stays booked
        self.state, self.cause = State.DISARMED, ""
        self.identity: Identity | None = None  # None while there is no trusted connection
        self.dose_mc = 0.0
        self.pulses = self.skipped_pulses = self.halts = 0

    @property
    def armed(self) -> bool:
        return self._allowance is not None

    def connect(self) -> Identity:
        """Reach the stimulator, if it is not reached already. No current can flow yet."""
        with self._lock:
            if self.identity is None:
                self.identity = self._stimulator.connect()
            return self.identity

    def arm(self, allowance: Allowance, halts_seen: int) -> None:
        """The operator's deliberate step, and the only way out of a fault.

        `halts_seen` is `halts` as it was when they asked: any stop since then wins.
        """
        with self._lock:
            self._apply_halts()
            if self.armed:
                raise RefusedError("The stimulator is armed already. Stop before arming again.")
            if self.identity is None:
                raise RefusedError("The stimulator is not connected. Check its cable and port.")
            try:
                self._stimulator.power_on()
            except StimulatorError as error:
                self._distrust(error)
                raise RefusedError(f"Arming failed. {error}") from error
            if self.halts != halts_seen:
                self._pending.append((State.DISARMED, "arming was called off"))
                self._apply_halts()
                raise RefusedError("Arming was called off by a stop or a fault.")
            self._allowance = allowance
            self._enter(State.ARMED, "")

    def start(self, trains: Sequence[Train], start_s: float) -> None:
        """Plan trains that start together: all of them as asked, or none."""
        with self._lock:
            self._apply_halts()
            if self._allowance is None:
                raise RefusedError(f"The stimulator is {self.state}.")
            if not 0 <= start_s - self._clock() <= LONGEST_LEAD_S:
                raise RefusedError(f"A train must start within the next {LONGEST_LEAD_S:g} s.")
            booked_s, plan = dict(self._booked_s), list(self._plan)
            for train in trains:
                rules.check_limits(train, self._limits, self._area_cm2)
                rules.check_allowance(train, self._allowance)
                earlier_s, end_s = booked_s.get(train.channel, []), start_s + train.duration_s
                rules.check_timing(start_s, end_s, earlier_s, self._limits)
                recent_s = [span for span in earlier_s if span[1] > start_s - rules.DUTY_WINDOW_S]
                booked_s[train.channel] = [*recent_s, (start_s, end_s)]
                plan += pulses_of(train, start_s)
            planned_mc = sum(planned.pulse.charge_uc for planned in plan) / 1000
            rules.check_dose(self.dose_mc + planned_mc, self._limits)
            self._booked_s, self._plan = booked_s, deque(sorted(plan))

    def tick(self) -> float:
        """Send what is due and hear the device out. Returns when the next pulse is due."""
        with self._lock:
            try:
                if self.identity is not None:
                    self._stimulator.poll()
                self._send_due()
            except StimulatorError as error:
                self._distrust(error)
            self._apply_halts()
            return self._plan[0].time_s if self._plan else float("inf")

    def stop(self, cause: str) -> None:
        """Current off and disarmed. A fault stays latched."""
        self._halt(State.DISARMED, cause)

    def fault(self, cause: str) -> None:
        """Current off until the operator arms again."""
        self._halt(State.FAULTED, cause)

    def close(self) -> None:
        self.stop("the session ended")
        with self._lock:
            self._apply_halts()
            self.identity = None
            self._stimulator.close()

    def _send_due(self) -> None:
        while self._plan and not self._pending and (now_s := self._clock()) >= self._plan[0].time_s:
            planned = self._plan.popleft()
            if (late_s := now_s - planned.time_s) > FROZEN_S:
                self._pending.append((State.FAULTED, f"The computer froze for {late_s:.1f} s."))
            elif now_s <= planned.expires_s and self._stimulator.pulse(planned.pulse):
                self.pulses += 1
                self.dose_mc += planned.pulse.charge_uc / 1000
                self._on_pulse(self._clock(), planned)
                self._enter(State.STIMULATING, "")
            else:
                self.skipped_pulses += 1
        if self.state is State.STIMULATING and not self._pending:
            now_s = self._clock()
            spans_s = (span for spans in self._booked_s.values() for span in spans)
            if not (self._plan and any(start <= now_s < end for start, end in spans_s)):
                self._enter(State.ARMED, "")

    def _halt(self, state: State, cause: str) -> None:
        # The request alone bars the next pulse, so it need not wait for a stuck holder of the
        # lock: that holder, or the next tick, switches off.
        self._pending.append((state, cause))
        self.halts += 1
        if self._lock.acquire(timeout=0.005):
            try:
                self._apply_halts()
            finally:
                self._lock.release()

    def _apply_halts(self) -> None:
        while self._pending:
            state, cause = self._pending.popleft()
            self._allowance = None
            self._plan.clear()
            try:
                self._stimulator.power_off()
            except StimulatorError as error:
                self.identity = None
                state, cause = State.FAULTED, cause if state is State.FAULTED else str(error)
            if self.state is not State.FAULTED:
                self._enter(state, cause)

    def _distrust(self, error: StimulatorError) -> None:
        self.identity = None
        self._pending.append((State.FAULTED, str(error)))
        self._apply_halts()

    def _enter(self, state: State, cause: str) -> None:
        if state is not self.state:
            self.cause, self.state = cause, state
            self._on_state(state, cause)


def pulses_of(train: Train, start_s: float) -> list[Planned]:
    period_s = 1 / train.frequency_hz
    return [
        Planned(
            start_s + index * period_s,
            start_s + (index + 0.5) * period_s,
            Pulse(train.channel, train.amplitude_ma, width_us),
        )
        for index, width_us in enumerate(train.widths_us)
    ]
