"""How well people guessed their condition."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bci.model import Interval
from study.allocation import CONDITIONS
from study.analysis.trial import Trial

WRONG = -1 / (len(CONDITIONS) - 1)  # a wrong guess's weight, with which random guesses sum to 0


@dataclass(frozen=True)
class Guessed:
    """The guesses after the visits of one condition."""

    answers: Counter[str]
    index: float
    interval: Interval


def blinding_index(right: int, wrong: int, unsure: int) -> tuple[float, Interval]:
    """Bang's index (2004), for three conditions: 1 if all knew, 0 for guessing, -0.5 at least.

    The interval is Jeffreys', which stays sensible when everyone gives the same answer.
    """
    counts, weights = np.array([right, wrong, unsure]), np.array([1, WRONG, 0])
    index = float(counts @ weights / counts.sum())
    draws = np.random.default_rng(0).dirichlet(counts + 0.5, 50_000) @ weights
    low, high = np.quantile(draws, (0.025, 0.975)).tolist()
    return index, (min(low, index), max(high, index))


def guesses_of(trial: Trial) -> dict[str, dict[str, str]]:
    """By true condition, then by person."""
    return {
        name: {
            result.subject: guess
            for result in group
            if (guess := trial.logbook.guesses(result.subject).get(result.visit))
        }
        for name, group in trial.groups.items()
    }


def by_condition(guesses: dict[str, dict[str, str]]) -> dict[str, Guessed]:
    found = {}
    for name, by_person in guesses.items():
        if answers := Counter(by_person.values()):
            right, unsure = answers[name], answers["unsure"]
            index = blinding_index(right, answers.total() - right - unsure, unsure)
            found[name] = Guessed(answers, *index)
    return found


def timing_told_apart(guesses: dict[str, dict[str, str]]) -> tuple[int, int, float] | None:
    """Who guessed "active" after the active visit only, who after the yoked one only, and p.

    McNemar's exact test. Unlike the index, it is not moved by hoping for the real thing each time.
    """
    active, yoked = guesses.get("active", {}), guesses.get("yoked", {})
    pairs = Counter((active[p] == "active", yoked[p] == "active") for p in active if p in yoked)
    if not pairs:
        return None
    right, wrong = pairs[True, False], pairs[False, True]
    return right, wrong, float(stats.binomtest(right, right + wrong).pvalue) if right + wrong else 1
