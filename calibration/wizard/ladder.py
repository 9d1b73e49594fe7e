"""The steps that a ramp may take, and how many of them one press climbs."""

from collections.abc import Iterable
from typing import NamedTuple

from bci.errors import RefusedError
from bci.safety import rules
from bci.settings import Settings
from bci.stimulation import Pulse, Train

# A press multiplies the charge by at most one of these, or else climbs a single step.
COARSE = 1.45  # below sensation, or well below what the person has accepted before
LAST_STRETCH = 1.2  # up to what they have accepted before
BEYOND = 1.125  # past that
BELOW_LAST_TIME = (0.5, 0.75, 1.0)  # a return visit's first steps, as shares of the low width


def steady_train(pulse: Pulse, frequency_hz: float, duration_s: float) -> Train:
    """It has at least one pulse."""
    return Train.steady(pulse, frequency_hz, max(duration_s, 1 / frequency_hz))


class Ladder(NamedTuple):
    """Pulses of rising strength. Its methods take and give places in `steps`."""

    steps: list[Pulse]
    limit: str  # why there is no further step

    @classmethod
    def within_limits(
        cls, pulses: Iterable[Pulse], duration_s: float, settings: Settings
    ) -> "Ladder":
        """Those steps that the limits allow. The gate judges each again."""
        steps: list[Pulse] = []
        for pulse in pulses:
            train = steady_train(pulse, settings.therapy.frequency_hz, duration_s)
            try:
                rules.check_limits(train, settings.limits, settings.stimulator.electrode_area_cm2)
            except RefusedError as refusal:
                if not steps:
                    raise RefusedError(f"No ramp can start. {refusal}") from refusal
                return cls(steps, str(refusal))
            steps.append(pulse)
        return cls(steps, "")

    @property
    def top(self) -> int:
        return len(self.steps) - 1

    def at_width(self, width_us: float) -> int:
        """The highest step that is no wider, or else the first."""
        return max(sum(step.width_us <= width_us for step in self.steps) - 1, 0)

    def times(self, at: int, factor: float) -> int:
        """The highest step with at most `factor` times the charge; at least the next one."""
        most_uc = factor * self.steps[at].charge_uc + 1e-9
        return max(sum(step.charge_uc <= most_uc for step in self.steps) - 1, at + 1)

    def towards_low(self, at: int, last_low_us: int) -> int:
        stations = (self.at_width(share * last_low_us) for share in BELOW_LAST_TIME)
        return next((each for each in stations if each > at), self.times(at, BEYOND))

    def towards_high(self, at: int, accepted_us: float) -> int:
        """Coarse at first, finer near the width that was accepted, and never past it in one go."""
        goal = self.at_width(accepted_us)
        if at >= goal:
            return self.times(at, BEYOND)
        near = sum(step.width_us * LAST_STRETCH < self.steps[goal].width_us for step in self.steps)
        return min(self.times(at, COARSE), near if at < near else goal)
