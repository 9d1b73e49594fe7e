"""Fitting the trigger's threshold to a budget of false triggers."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
from scipy.special import expit, logit
from scipy.stats import poisson

from bci.decoding.drift import Drift
from bci.decoding.frontends import EvokedEeg, TangentEeg
from bci.decoding.fusion import Gathering
from bci.decoding.trigger import Trigger, TriggerRule
from bci.engine import Step
from bci.model import DecoderName, TriggerScores
from bci.signals import Floats, Modality, ProtocolName
from calibration.fitting.examples import Calibration
from calibration.fitting.folds import Fitted, OutOfFold
from calibration.fitting.recipes import DRIFT_TRIALS
from calibration.hits import Run, score_chance, score_triggers

THRESHOLDS: list[float] = expit(np.linspace(0.1, 4, 157)).round(4).tolist()
COMMON_BUDGET_PER_MIN = 1.5


class Common(NamedTuple):
    """One threshold for everyone, in log odds."""

    log_odds: float  # for the common budget
    per_e_fold: float  # higher, for each e-fold of a smaller budget
    worth_min: float  # the rest that a person's own threshold needs, to count as much

    def at(self, budget_per_min: float) -> float:
        return self.log_odds + self.per_e_fold * math.log(COMMON_BUDGET_PER_MIN / budget_per_min)


COMMON_EEG, COMMON_SKIN = Common(0.36, 0.17, 6), Common(0.65, 0.6, 24)


class Source(NamedTuple):
    """One signal, as the trigger meets it."""

    at_steps: Floats  # out-of-fold probabilities
    plain: Floats  # the same, where they are not to be re-centred beforehand
    gathering: Gathering
    common: Common | None

    @classmethod
    def of(cls, fitted: Fitted, result: OutOfFold) -> "Source":
        candidate, _, drift = fitted
        gathering, common = Gathering(), None
        if candidate.has_prior:
            gathering, common = Gathering(memory_s=0.5, least_steps=1), COMMON_SKIN
        elif isinstance(candidate.front, EvokedEeg):  # a potential shows in one step
            gathering = Gathering(memory_s=0, least_steps=1)
        elif isinstance(candidate.front, TangentEeg):
            contrast = drift and Drift(
                centre=drift.centre, memory_steps=drift.memory_steps / DRIFT_TRIALS
            )
            least_steps = 4 if candidate.grid.calibration.protocol == "healthy" else 3
            gathering = Gathering(memory_s=2, least_steps=least_steps, contrast=contrast)
            common = COMMON_EEG
        on_step = candidate.grid.on_step
        return cls(result.cautious[on_step], result.plain[on_step], gathering, common)


def published_rule(protocol: ProtocolName) -> TriggerRule:
    return TriggerRule(rule="mean" if protocol == "healthy" else "majority", threshold=0.5)


class Rehearsal:
    """A calibration's out-of-fold probabilities, over which trigger rules can be tried."""

    def __init__(self, calibration: Calibration, sources: Mapping[Modality, Source]) -> None:
        self._calibration, self._grid = calibration, calibration.grid()
        nothing = np.full(len(self._grid.times_s), np.nan)
        absent = Source(nothing, nothing, Gathering(), None)
        self._sources = [sources.get(name, absent) for name in get_args(Modality)]
        self._has_eeg = "eeg" in sources

    def play(self, rule: TriggerRule, weights: Sequence[float]) -> list[Run]:
        """As if the loop had been closed, with the decoder's rest after each therapy."""
        calibration, grid = self._calibration, self._grid
        calibration.meter.tick()
        columns = [
            np.where(np.isnan(values), None, values)  # type: ignore[call-overload]
            for source, gathering in zip(self._sources, rule.gathering, strict=True)
            for values in [source.plain if gathering.contrast else source.at_steps]
        ]
        runs: list[Run] = []
        for file, trials in enumerate(calibration.marked):
            trigger = Trigger(rule, weights, calibration.step_s, calibration.settings.therapy)
            rows = (each[grid.files == file].tolist() for each in (grid.times_s, *columns))
            steps = [
                Step(time_s, None, None, None, False, "therapy", "therapy")
                if trigger.resting(time_s)
                else Step(time_s, p_eeg, p_sc, *trigger.decide(time_s, (p_eeg, p_sc)))
                for time_s, p_eeg, p_sc in zip(*rows, strict=True)
            ]
            runs.append((steps, trials))
        return runs

    def fit(self, weights: Sequence[float], budget_per_min: float) -> TriggerRule:
        """The evidence rule, with the person's own threshold shrunk towards the common one.

        The budget is a limit and not an aim: their own goes from the lowest threshold that keeps
        to it halfway to the first that would lose recall.
        """

        def rule(threshold: float) -> TriggerRule:
            return TriggerRule(
                rule="evidence",
                threshold=threshold,
                budget_per_min=budget_per_min,
                gathering=tuple(source.gathering for source in self._sources),
                needs_eeg=self._has_eeg and bool(weights[0]),
            )

        @cache
        def scores(i: int) -> dict[str, Any]:
            runs = self.play(rule(THRESHOLDS[i]), weights)
            return score_triggers(runs, self._calibration.protocol)

        def kept(i: int) -> bool:
            return bool((scores(i)["false_triggers_per_pain_free_min"] or 0) <= budget_per_min)

        def recall(i: int) -> float:
            return scores(i)["recall"] or 0

        places = range(len(THRESHOLDS) - 1)
        lowest = bisect_left(places, True, key=kept)
        losing = bisect_left(places, True, lowest, key=lambda i: recall(i) < recall(lowest))
        halfway = (lowest + losing) // 2
        own = halfway if kept(halfway) and recall(halfway) >= recall(lowest) > 0 else lowest
        used = [(w, each.common) for w, each in zip(weights, self._sources, strict=True) if w]
        if not all(common for _, common in used):
            return rule(THRESHOLDS[own])
        common = sum(weight * each.at(budget_per_min) for weight, each in used if each)
        worth_min = sum(weight * each.worth_min for weight, each in used if each)
        share = scores(own)["rest_min"] / (scores(own)["rest_min"] + worth_min)
        log_odds = share * logit(THRESHOLDS[own]) + (1 - share) * common
        return rule(max(round(float(expit(log_odds)), 4), THRESHOLDS[0]))


def fit_trigger(
    calibration: Calibration,
    sources: Mapping[Modality, Source],
    weights: tuple[float, float],
    decoder: DecoderName,
) -> tuple[TriggerRule, dict[str, TriggerScores]]:
    """The rule to use, and how each rule does out of fold."""
    settings, rehearsal = calibration.settings.decoding, Rehearsal(calibration, sources)
    budget = settings.false_triggers_per_min
    use = settings.trigger
    if use == "auto":
        use = "published" if decoder == "classic" else "evidence"
    published = published_rule(calibration.protocol)
    tried = {
        "published": (published, weights),
        "evidence": (rehearsal.fit(weights, budget), weights),
    }
    if len(sources) == 2:
        for name, alone in (("eeg alone", (1.0, 0.0)), ("sc alone", (0.0, 1.0))):
            tried[name] = (rehearsal.fit(alone, budget) if use == "evidence" else published, alone)
    results = {
        name: score_triggers(runs, calibration.protocol) | score_chance(runs, calibration.protocol)
        for name, each in tried.items()
        for runs in [rehearsal.play(*each)]
    }
    if use == "evidence":
        calibration.warnings += _budget_warnings(results[use], budget)
    return tried[use][0], {
        name: TriggerScores(
            threshold=tried[name][0].threshold,
            recall=result["recall"],
            false_triggers_per_min=result["false_triggers_per_min"],
            delay_s=result["delay_s"],
            false_triggers_per_pain_free_min=result["false_triggers_per_pain_free_min"],
            chance_recall=result["chance_recall"],
        )
        for name, result in results.items()
    }


def _budget_warnings(result: Mapping[str, Any], budget: float) -> list[str]:
    minutes, false, warnings = result["pain_free_min"], result["false_triggers"], []
    # Even without one false trigger, t minutes only show a rate below 3 / t (the rule of three).
    if minutes * budget < 3:
        warnings.append(
            f"The calibration is too short to support a false-trigger budget of {budget:g} a "
            f"minute: that takes {3 / budget:.1f} min without pain, and it has {minutes:.1f}. "
            "Record more, or raise decoding.false_triggers_per_min."
        )
    if minutes and poisson.sf(false - 1, minutes * budget) < 0.025:
        warnings.append(
            f"Expect about {false / minutes:.1f} false triggers a minute, over the budget of "
            f"{budget:g}: this person's signal is livelier than most. For fewer, and fewer "
            "therapies too, lower decoding.false_triggers_per_min."
        )
    elif (recall := result["recall"] or 0) < 0.5:
        warnings.append(
            f"Within the budget, only {recall:.0%} of pain got a therapy. For more, and more false "
            "triggers too, raise decoding.false_triggers_per_min."
        )
    return warnings
