"""Fitting the trigger's threshold to a budget of false triggers."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import Trigger, TriggerRule
from bci.engine import Step
from bci.settings.outputs import TherapySettings
from bci.signals import ProtocolName
from bci.trials import Trial
from calibration.scoring import score_triggers

THRESHOLDS: list[float] = expit(np.linspace(0.1, 4, 157)).round(4).tolist()


def published_rule(protocol: ProtocolName) -> TriggerRule:
    return TriggerRule(rule="mean" if protocol == "healthy" else "majority", threshold=0.5)


class Rehearsal(NamedTuple):
    """Open-loop steps with their trials, over which trigger rules can be tried."""

    runs: Sequence[tuple[Sequence[Step], Sequence[Trial]]]
    protocol: ProtocolName
    therapy: TherapySettings

    def score(self, rule: TriggerRule, weights: Sequence[float]) -> dict[str, Any]:
        """As if the loop had been closed, with the decoder's rest after each therapy."""
        runs = [(self._play(steps, rule, weights), trials) for steps, trials in self.runs]
        return score_triggers(runs, self.protocol)

    def fit(self, weights: Sequence[float], budget_per_min: float) -> TriggerRule:
        """The evidence rule, with the threshold at which it just keeps to the budget."""
        rules = [
            TriggerRule(rule="evidence", threshold=threshold, budget_per_min=budget_per_min)
            for threshold in THRESHOLDS
        ]

        def within_budget(rule: TriggerRule) -> bool:
            return (self.score(rule, weights)["false_triggers_per_min"] or 0) <= budget_per_min

        return rules[bisect_left(rules, True, hi=len(rules) - 1, key=within_budget)]

    def _play(
        self, steps: Sequence[Step], rule: TriggerRule, weights: Sequence[float]
    ) -> list[Step]:
        trigger = Trigger(rule, weights, PROTOCOLS[self.protocol].step_s, self.therapy)
        played = []
        for time_s, p_eeg, p_sc, *_ in steps:
            if trigger.resting(time_s):
                played.append(Step(time_s, None, None, None, False, "therapy", "therapy"))
            else:
                played.append(Step(time_s, p_eeg, p_sc, *trigger.decide(time_s, (p_eeg, p_sc))))
        return played
