"""Rules that fuse the steps' probabilities into one. None means: no decision at this step."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Literal, Protocol

from pydantic import Field

from bci.base.storage import Frozen
from bci.decoding.drift import Drift, RunningMean

Probabilities = Sequence[float | None]  # one for each modality
RuleName = Literal["mean", "majority", "evidence"]

_FLOOR = -1.0  # certainty of rest is not carried over, or it would delay the answer to pain
_MOST_LIFT = 0.5  # by re-centring: lasting rest looks like drift, and must stay rest
_SUREST = 0.98  # no window is trusted further than this


class Rule(Protocol):
    def __call__(self, step: Probabilities) -> float | None: ...

    def restart(self) -> None:
        """Forget the evidence so far, after a therapy."""


class MeanOfFour:
    """`healthy`, as published: at every second step, the weighted mean of the last four.

    A modality counts if it has a value now, and at least two of the four.
    """

    def __init__(self, weights: Sequence[float]) -> None:
        self._weights, self._steps = weights, 0
        self._last: deque[Probabilities] = deque(maxlen=4)

    def restart(self) -> None:
        self._last.clear()
        self._steps = 0

    def __call__(self, step: Probabilities) -> float | None:
        self._last.append(step)
        self._steps += 1
        if self._steps < 4 or self._steps % 2:
            return None
        total = share = 0.0
        for weight, recent in zip(self._weights, zip(*self._last, strict=True), strict=True):
            known = [p for p in recent if p is not None]
            if recent[-1] is not None and len(known) >= 2:
                total += weight * fmean(known)
                share += weight
        return total / share if share else None


class MajorityOfThree:
    """`patient`, as published. The second highest of three is above 0.5 when two of them are."""

    def __init__(self, weights: Sequence[float]) -> None:
        self._modality = weights.index(max(weights))
        self._last: deque[float | None] = deque(maxlen=3)

    def restart(self) -> None:
        self._last.clear()

    def __call__(self, step: Probabilities) -> float | None:
        self._last.append(step[self._modality])
        known = sorted(p for p in self._last if p is not None)
        if len(self._last) < 3 or len(known) < 2 or self._last[-1] is None:
            return None
        return known[-2]


class Gathering(Frozen):
    """How one modality's evidence is gathered."""

    memory_s: float = Field(1.0, ge=0)
    least_steps: int = Field(3, ge=1, le=4)  # from a start or a therapy to the first decision
    # Re-centres the log odds on the last few seconds, so that the start of pain stands out.
    contrast: Drift | None = None


class Evidence:
    """For each modality a leaky sum of log odds; then their weighted sum.

    A modality counts if it has a value now, and enough of its last four, so that a stray window
    among artefacts cannot decide. One that does not count adds nothing, for or against.
    """

    def __init__(
        self, weights: Sequence[float], step_s: float, gathering: Sequence[Gathering]
    ) -> None:
        self._weights, self._least = weights, [each.least_steps for each in gathering]
        self._kept = [math.exp(-step_s / g.memory_s) if g.memory_s else 0.0 for g in gathering]
        self._contrasts = [_contrast(each.contrast) for each in gathering]
        self.restart()

    def restart(self) -> None:
        self._evidence = [0.0] * len(self._weights)
        self._known: list[deque[bool]] = [deque(maxlen=4) for _ in self._weights]

    def __call__(self, step: Probabilities) -> float | None:
        terms = []
        for i, (p, weight, known) in enumerate(zip(step, self._weights, self._known, strict=True)):
            known.append(p is not None)
            self._evidence[i] = self._kept[i] * max(self._evidence[i], _FLOOR)
            if p is not None:
                self._evidence[i] += (1 - self._kept[i]) * self._contrasts[i](_trusted(p))
                if weight and len(known) >= self._least[i] and sum(known) >= min(self._least[i], 3):
                    terms.append(weight * self._evidence[i])
        return probability(sum(terms)) if terms else None


def _contrast(drift: Drift | None) -> Callable[[float], float]:
    if drift is None:
        return float
    mean = RunningMean(drift.memory_steps)
    return lambda log_odds: log_odds + min(mean.correction(log_odds - drift.centre), _MOST_LIFT)


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700)))


def _trusted(p: float) -> float:
    """The log odds, within what one window may claim."""
    p = min(max(p, 1 - _SUREST), _SUREST)
    return math.log(p / (1 - p))
