"""The one gate. It owns the stimulator, and every pulse leaves through `tick`."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence

from bci.errors import RefusedError
from bci.safety import rules
from bci.safety.ledger import Ledger, Planned, pulses_of
from bci.safety.rules import Allowance
from bci.safety.state import GateView
from bci.safety.state import State as State
from bci.settings import Settings
from bci.settings.limits import Limits
from bci.stimulation import (
    ConfirmingStimulator,
    Identity,
    Stimulator,
    StimulatorError,
    Train,
    Trusted,
)

FROZEN_S = 0.25  # a pulse this overdue means that the host was suspended
LONGEST_LEAD_S = 15.0
CONFIRM_STOP_S = 1.0
CALLED_OFF = "Arming was called off by a stop or a fault."
STILL_ON = (
    "The stimulator has not confirmed the stop, so its high voltage may still be on. Pull its USB "
    "cable, unplug the electrode leads, and switch it off by hand."
)


class Gate(GateView):
    """Any thread may call it. One must call `tick` every few milliseconds.

    The callbacks run under the gate's lock, so they must not block or call back.
    """

    def __init__(
        self,
        stimulator: Stimulator,
        settings: Settings,
        clock: Callable[[], float],
        on_state: Callable[[State, str], None] = lambda state, cause: None,
        on_pulse: Callable[[float, Planned], None] = lambda sent_s, planned: None,
    ) -> None:
        self._stimulator: ConfirmingStimulator = (
            stimulator if isinstance(stimulator, ConfirmingStimulator) else Trusted(stimulator)
        )
        self._clock, self._on_state, self._ledger = clock, on_state, Ledger(on_pulse)
        self.deliveries = self._ledger.deliveries
        # Validated again, because pydantic's `model_copy` would let a ceiling be passed.
        self._limits = Limits.model_validate(settings.limits.model_dump())
        self._area_cm2 = settings.stimulator.electrode_area_cm2
        self._lock = threading.Lock()
        self._pending: deque[tuple[State, str]] = deque()
        self._allowance: Allowance | None = None  # set exactly while armed or stimulating
        self._ceiling = Allowance((), math.inf)  # what `weaken` has left; arming cannot raise it
        self._plan: deque[Planned] = deque()
        self._booked_s: dict[int, list[tuple[float, float]]] = {}  # a stopped train stays booked
        self._confirm_by_s = math.inf

    def connect(self) -> Identity:
        """Reach the stimulator if need be, and time its line. No current can flow yet."""
        with self._lock:
            try:
                self.identity = self.identity or self._stimulator.connect()
                if not self.armed:
                    self.health = self._stimulator.measure()
                return self.identity
            except StimulatorError:
                self.identity = None
                raise
            finally:
                self._take_stock()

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
            rules.check_line(min(allowance.frequency_hz, self._limits.frequency_hz), self.health)
            try:
                if self.halts == halts_seen:
                    self._stimulator.power_on()
            except StimulatorError as error:
                self._distrust(error)
                raise RefusedError(f"Arming failed. {error}") from error
            if self.halts != halts_seen:
                self._pending.append((State.DISARMED, "arming was called off"))
                self._apply_halts()
                raise RefusedError(CALLED_OFF)
            self._take_stock()
            self._ledger.give_up()
            self._allowance, self._confirm_by_s = self._under_ceiling(allowance), math.inf
            self._enter(State.ARMED, "")

    def start(self, trains: Sequence[Train], start_s: float) -> None:
        """Plan trains that start together: all of them as asked, or none."""
        with self._lock:
            self._apply_halts()
            if self._allowance is None:
                why = f" {self.cause}" if self.state is State.FAULTED else ""
                raise RefusedError(f"The stimulator is {self.state}.{why}")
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
            # By what was sent, since a pulse whose answer was lost may have flowed.
            rules.check_dose(self._ledger.totals.sent_mc + planned_mc, self._limits)
            self._ledger.plan(start_s, len(plan) - len(self._plan))
            self._booked_s, self._plan = booked_s, deque(sorted(plan))

    def weaken(self, most: Allowance) -> None:
        """Hold these channels to these pulses for good, from the next pulse on."""
        with self._lock:
            for pulse in most.pulses:
                rules.check_form(pulse.amplitude_ma, (pulse.width_us,))
            others = [pulse for pulse in self._ceiling.pulses if not most.on(pulse.channel)]
            self._ceiling = Allowance((*self._under_ceiling(most).pulses, *others), math.inf)
            self._allowance = self._allowance and self._under_ceiling(self._allowance)
            lowered = self._ceiling.lowered
            self._plan = deque(each._replace(pulse=lowered(each.pulse)) for each in self._plan)

    def tick(self) -> float:
        """Send what is due and hear the device out. Returns when the next pulse is due."""
        with self._lock:
            try:
                if self.identity is not None or self._stimulator.powered:
                    self._stimulator.poll()
                self._send_due()
                if self._stimulator.powered and not self.armed:
                    self._stimulator.power_off()  # again and again, until it is confirmed
            except StimulatorError as error:
                self._distrust(error)
            self._apply_halts()
            self._take_stock()
            if self.powered and self._clock() > self._confirm_by_s:
                self._warn_still_on()
            return self._plan[0].time_s if self._plan else math.inf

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
            self._take_stock()
            if self.powered:
                self._warn_still_on()

    def _send_due(self) -> None:
        while self._plan and not self._pending and (now_s := self._clock()) >= self._plan[0].time_s:
            planned = self._plan[0]
            if (late_s := now_s - planned.time_s) > FROZEN_S:
                self._pending.append((State.FAULTED, f"The computer froze for {late_s:.1f} s."))
                return
            if now_s <= planned.expires_s and self._stimulator.pulse(planned.pulse):
                self._ledger.sent(self._plan.popleft(), self._clock())
                self._enter(State.STIMULATING, "")
            else:
                self._ledger.skipped(self._plan.popleft())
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
            self._allowance, withdrawn, self._plan = None, self._plan, deque()
            try:
                self._stimulator.power_off()
            except StimulatorError as error:
                self.identity = None
                state, cause = State.FAULTED, cause if state is State.FAULTED else str(error)
            finally:
                self._ledger.withdrawn(withdrawn)
            self._confirm_by_s = min(self._confirm_by_s, self._clock() + CONFIRM_STOP_S)
            self._take_stock()
            if self.state is not State.FAULTED:
                self._enter(state, cause)

    def _take_stock(self) -> None:
        for receipt in self._stimulator.receipts():
            self._ledger.answered(receipt)
        if not self._stimulator.powered:
            self._confirm_by_s = math.inf
            self._ledger.give_up()
        self.totals, self.powered = self._ledger.totals, self._stimulator.powered

    def _warn_still_on(self) -> None:
        self._ledger.give_up()
        self.totals = self._ledger.totals
        if STILL_ON not in self.cause:
            self.cause = f"{self.cause} {STILL_ON}" if self.state is State.FAULTED else STILL_ON
            self.state = State.FAULTED
            self._on_state(self.state, self.cause)

    def _under_ceiling(self, allowance: Allowance) -> Allowance:
        pulses = tuple(map(self._ceiling.lowered, allowance.pulses))
        return Allowance(pulses, allowance.frequency_hz)

    def _distrust(self, error: StimulatorError) -> None:
        self.identity = None
        self._pending.append((State.FAULTED, str(error)))
        self._apply_halts()

    def _enter(self, state: State, cause: str) -> None:
        if state is not self.state:
            self.cause, self.state = cause, state
            self._on_state(state, cause)
