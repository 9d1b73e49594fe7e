"""When fused probabilities start a therapy, and how long the decoder then rests."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from pydantic import Field

from bci.base.storage import Frozen
from bci.decoding.fusion import (
    Evidence,
    Gathering,
    MajorityOfThree,
    MeanOfFour,
    Probabilities,
    Rule,
    RuleName,
)
from bci.settings.outputs import TherapySettings
from bci.treatment.therapy import Wave

ROUNDING_S = 1e-6


class TriggerRule(Frozen):
    """What a model stores of its trigger."""

    rule: RuleName
    threshold: float = Field(ge=0.5, le=1)
    budget_per_min: float | None = None  # the false triggers that the threshold was fitted to
    gathering: tuple[Gathering, Gathering] = (Gathering(), Gathering())  # of EEG and of skin
    needs_eeg: bool = False  # no therapy starts on a step at which the EEG has no value

    def fusion(self, weights: Sequence[float], step_s: float) -> Rule:
        if self.rule == "evidence":
            return Evidence(weights, step_s, self.gathering)
        return MeanOfFour(weights) if self.rule == "mean" else MajorityOfThree(weights)


class Trigger:
    """Decides, step by step. `schedule_s` replaces its decisions with fixed times."""

    def __init__(
        self,
        rule: TriggerRule,
        weights: Sequence[float],
        step_s: float,
        therapy: TherapySettings,
        schedule_s: Iterable[float] | None = None,
    ) -> None:
        self._fuse, self._rule, self._therapy = rule.fusion(weights, step_s), rule, therapy
        self._schedule_s = None if schedule_s is None else deque(sorted(schedule_s))
        self.release_s = -math.inf  # of the last wave

    def resting(self, time_s: float) -> bool:
        return time_s + ROUNDING_S < self.release_s + self._therapy.refractory_s

    def postpone(self, by_s: float) -> None:
        """Move what is left of the schedule."""
        if self._schedule_s:
            self._schedule_s = deque(due_s + by_s for due_s in self._schedule_s)

    def decide(
        self, time_s: float, step: Probabilities, paused: bool = False
    ) -> tuple[float | None, bool]:
        """The fused probability, and whether a therapy starts now."""
        if self.resting(time_s):
            return None, False
        fused = self._fuse(step)
        if paused:
            triggered = False
        elif self._schedule_s is None:
            blind = self._rule.needs_eeg and step[0] is None
            triggered = fused is not None and fused > self._rule.threshold and not blind
        elif triggered := bool(self._schedule_s) and self._schedule_s[0] <= time_s + ROUNDING_S:
            self._schedule_s.popleft()
        if triggered:
            self.release_s = Wave.starting(time_s, self._therapy).release_s
            self._fuse.restart()
        return fused, triggered
