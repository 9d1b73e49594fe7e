"""The gate's states, and what others can read of it."""

from enum import StrEnum

from bci.safety.ledger import Totals
from bci.stimulation import Delivery, Health, Identity


class State(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    STIMULATING = "stimulating"
    FAULTED = "faulted"


class GateView:
    """What can be read of a gate, here or from outside its process."""

    state, cause = State.DISARMED, ""
    identity: Identity | None = None  # None while there is no trusted connection
    health = Health()
    powered = False  # from arming until the device has confirmed the stop
    totals = Totals()
    halts = 0  # how many stops and faults were asked for
    deliveries: dict[float, Delivery]  # by `start_s`, once each of their pulses is settled

    @property
    def armed(self) -> bool:
        return self.state in (State.ARMED, State.STIMULATING)

    @property
    def pulses(self) -> int:
        return self.totals.acknowledged

    @property
    def skipped_pulses(self) -> int:
        return self.totals.skipped

    @property
    def dose_mc(self) -> float:
        return self.totals.acknowledged_mc
