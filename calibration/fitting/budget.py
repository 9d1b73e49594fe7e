"""Fitting the trigger's threshold to a budget of false triggers."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
from scipy.special import expit

from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import Trigger, TriggerRule
from bci.engine import Step
from bci.model import DecoderName, TriggerScores
from bci.settings.outputs import TherapySettings
from bci.signals import Floats, Modality, ProtocolName
from bci.treatment.trials import Trial
from calibration.fitting.examples import Calibration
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
        """The evidence rule, with a threshold that keeps to the budget.

        The budget is a limit and not an aim: from the lowest such threshold, it goes halfway to
        the first that would lose recall.
        """
        rules = [
            TriggerRule(rule="evidence", threshold=threshold, budget_per_min=budget_per_min)
            for threshold in THRESHOLDS
        ]

        @cache
        def result(i: int) -> tuple[bool, float]:
            scores = self.score(rules[i], weights)
            return (scores["false_triggers_per_min"] or 0) <= budget_per_min, scores["recall"] or 0

        places = range(len(rules) - 1)
        lowest = bisect_left(places, True, key=lambda i: result(i)[0])
        losing = bisect_left(places, True, lowest, key=lambda i: result(i)[1] < result(lowest)[1])
        halfway = (lowest + losing) // 2
        no_worse = result(halfway)[0] and result(halfway)[1] >= result(lowest)[1] > 0
        return rules[halfway if no_worse else lowest]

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


def fit_trigger(
    calibration: Calibration,
    at_steps: Mapping[Modality, Floats],
    weights: tuple[float, float],
    decoder: DecoderName,
) -> tuple[TriggerRule, dict[str, TriggerScores]]:
    """The rule to use, and how each rule does on the out-of-fold probabilities `at_steps`."""
    settings, grid = calibration.settings.decoding, calibration.grid()
    nothing = np.full(len(grid.times_s), np.nan)
    columns = [at_steps.get(name, nothing) for name in get_args(Modality)]
    runs: list[list[Step]] = [[] for _ in calibration.recordings]
    for file, time_s, *values in zip(grid.files, grid.times_s.tolist(), *columns, strict=True):
        p_eeg, p_sc = (None if math.isnan(p) else float(p) for p in values)
        runs[file].append(Step(time_s, p_eeg, p_sc, None, False))
    rehearsal = Rehearsal(
        list(zip(runs, calibration.trials, strict=True)),
        calibration.protocol,
        calibration.settings.therapy,
    )
    budget = settings.false_triggers_per_min
    use = settings.trigger
    if use == "auto":
        use = "published" if decoder == "classic" else "evidence"
    published = published_rule(calibration.protocol)
    tried = {
        "published": (published, weights),
        "evidence": (rehearsal.fit(weights, budget), weights),
    }
    if len(at_steps) == 2:
        for name, alone in (("eeg alone", (1.0, 0.0)), ("sc alone", (0.0, 1.0))):
            tried[name] = (rehearsal.fit(alone, budget) if use == "evidence" else published, alone)
    results = {name: rehearsal.score(*each) for name, each in tried.items()}
    # Even without one false trigger, t minutes only show a rate below 3 / t (the rule of three).
    if use == "evidence" and (rest_min := results[use]["rest_min"]) * budget < 3:
        calibration.warnings.append(
            f"The calibration is too short to support a false-trigger budget of {budget:g} a "
            f"minute: that takes {3 / budget:.1f} min without pain, and it has {rest_min:.1f}. "
            "Record more, or raise decoding.false_triggers_per_min."
        )
    if use == "evidence" and (recall := results[use]["recall"] or 0) < 0.5:
        calibration.warnings.append(
            f"Within the budget, only {recall:.0%} of pain got a therapy. For more, and more false "
            "triggers too, raise decoding.false_triggers_per_min."
        )
    return tried[use][0], {
        name: TriggerScores(
            threshold=tried[name][0].threshold,
            recall=result["recall"],
            false_triggers_per_min=result["false_triggers_per_min"],
            delay_s=result["delay_s"],
        )
        for name, result in results.items()
    }
