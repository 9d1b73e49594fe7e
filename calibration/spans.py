"""The one rule that scores a trial: the mean probability over the span of its response."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci.decoding.frontends import EvokedEeg, Front, Skin
from bci.decoding.trigger import ROUNDING_S
from bci.signals import Floats
from bci.treatment.trials import Trial


class Span(NamedTuple):
    """The steps that answer a trial."""

    first_s: float  # from its onset to the first
    lag_s: float = 0.0  # from its end to the last
    least_s: float = 0.0  # from its onset to the last, however brief it is

    def trial_of(self, times_s: Floats, trials: Sequence[Trial]) -> NDArray[np.intp]:
        """The trial that each step answers, or -1. Where spans overlap, the later one has it."""
        found = np.full(len(times_s), -1)
        for i, (start_s, duration_s, _) in enumerate(trials):
            last_s = max(duration_s + self.lag_s, self.least_s)
            edges_s = start_s + self.first_s - ROUNDING_S, start_s + last_s + ROUNDING_S
            found[slice(*np.searchsorted(times_s, edges_s))] = i
        return found


# The rise of a skin response, which starts 1 to 2.5 s after a stimulus. Its fall comes too late.
SKIN = Span(2.5, 1.0, 5.0)
# The one step whose window has just taken in the whole potential.
EVOKED = Span(0.7, -1.0, 1.199)


def span_of(front: Front, brief: bool, lag_s: float = 0.0) -> Span:
    """Fixed by the body's delays, and never fitted. `lag_s` is that of a version 1 model."""
    if isinstance(front, EvokedEeg):
        return EVOKED
    if isinstance(front, Skin) and front.kind == "slopes":
        return SKIN
    least_s = SKIN.least_s if isinstance(front, Skin) else 1.5  # rhythms outlast a stimulus too
    return Span(lag_s + front.window_s, lag_s, least_s * brief)


def trial_means(values: Floats, trial: NDArray[np.intp], count: int) -> Floats:
    """Each trial's mean over its windows that have a value; NaN where none has."""
    known = (trial >= 0) & np.isfinite(values).reshape(len(values), -1).all(axis=1)
    means = np.full((count, *values.shape[1:]), np.nan)
    for each in np.unique(trial[known]):
        means[each] = values[known & (trial == each)].mean(axis=0)
    return means


def trial_scores(probabilities: Floats, trial: NDArray[np.intp], count: int) -> Floats:
    """A trial without any value gets 0.5, which is no answer."""
    return np.nan_to_num(trial_means(probabilities, trial, count), nan=0.5)
