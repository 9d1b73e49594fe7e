"""Rules that fuse the steps' probabilities into one. None means: no decision at this step."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import Literal, Protocol

Probabilities = Sequence[float | None]  # one for each modality
RuleName = Literal["mean", "majority", "evidence"]

EVIDENCE_MEMORY_S = 1.0
_FLOOR = -1.0  # certainty of rest is not carried over, or it would delay the answer to pain
_SUREST = 0.98  # no window is trusted further than this


class Rule(Protocol):
    def __call__(self, step: Probabilities) -> float | None: ...


class MeanOfFour:
    """`healthy`, as published: at every second step, the weighted mean of the last four.

    A modality counts if it has a value now, and at least two of the four.
    """

    def __init__(self, weights: Sequence[float]) -> None:
        self._weights, self._steps = weights, 0
        self._last: deque[Probabilities] = deque(maxlen=4)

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

    def __call__(self, step: Probabilities) -> float | None:
        self._last.append(step[self._modality])
        known = sorted(p for p in self._last if p is not None)
        if len(self._last) < 3 or len(known) < 2 or self._last[-1] is None:
            return None
        return known[-2]


class Evidence:
    """For each modality a leaky sum of log odds; then their weighted sum.

    A modality counts if it has a value now, and three of its last four, so that a stray window
    among artefacts cannot decide. One that does not count adds nothing, for or against.
    """

    def __init__(self, weights: Sequence[float], step_s: float) -> None:
        self._weights, self._kept = weights, math.exp(-step_s / EVIDENCE_MEMORY_S)
        self._evidence = [0.0] * len(weights)
        self._known: list[deque[bool]] = [deque(maxlen=4) for _ in weights]

    def __call__(self, step: Probabilities) -> float | None:
        terms = []
        for i, (p, weight, known) in enumerate(zip(step, self._weights, self._known, strict=True)):
            known.append(p is not None)
            self._evidence[i] = self._kept * max(self._evidence[i], _FLOOR)
            if p is not None:
                self._evidence[i] += (1 - self._kept) * _log_odds(p)
                if weight and sum(known) >= 3:
                    terms.append(weight * self._evidence[i])
        return probability(sum(terms)) if terms else None


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700)))


def _log_odds(p: float) -> float:
    p = min(max(p, 1 - _SUREST), _SUREST)
    return math.log(p / (1 - p))


def new_rule(name: RuleName, weights: Sequence[float], step_s: float) -> Rule:
    if name == "evidence":
        return Evidence(weights, step_s)
    return MeanOfFour(weights) if name == "mean" else MajorityOfThree(weights)
