"""How much of an online test was done."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bci.signals import TRIAL_END, Marker, ProtocolName
from bci.treatment.trials import BLOCK_S
from calibration.conductor import TEST_TRIALS


class Completion(NamedTuple):
    done: int
    planned: int

    @property
    def complete(self) -> bool:
        return self.done >= self.planned

    def describe(self) -> str:
        state = "is complete" if self.complete else "was abandoned"
        return f"The online test {state}: {self.done} of {self.planned} trials were done."


def completion(markers: Sequence[Marker], protocol: ProtocolName) -> Completion:
    """By its markers, so that it holds for a crashed run too. A block cut short does not count."""
    least_s = BLOCK_S - 1 if protocol == "patient" else 0
    trials = (
        end.time_s - onset.time_s for onset, end in pairwise(markers) if end.text == TRIAL_END
    )
    return Completion(sum(length_s > least_s for length_s in trials), TEST_TRIALS[protocol])
