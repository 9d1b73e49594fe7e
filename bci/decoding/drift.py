"""Re-centring a decoder's log odds on their running mean, against drift."""

from pydantic import Field

from bci.base.storage import Frozen

_SHARE = 0.8  # not all, so that lasting rest or lasting pain keeps its sign
_LARGEST = 4.0  # an outlier moves the mean no more than this would


class Drift(Frozen):
    centre: float  # the mean log odds over the calibration, between trials too
    memory_steps: float = Field(ge=4)


class RunningMean:
    """How far the log odds have moved from the calibration's centre."""

    def __init__(self, memory_steps: float) -> None:
        self._memory = memory_steps
        self._count, self._mean = memory_steps / 4, 0.0  # starts as if it had seen no drift

    def correction(self, deviation: float) -> float:
        """What to add to this step's log odds. It depends on earlier steps only."""
        correction = -_SHARE * self._mean
        self._count = min(self._count + 1, self._memory)
        self._mean += (min(max(deviation, -_LARGEST), _LARGEST) - self._mean) / self._count
        return correction
