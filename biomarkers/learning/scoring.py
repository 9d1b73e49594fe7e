"""Scores of held-out predictions, with intervals over people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import metrics

from bci.signals import Floats
from biomarkers.learning.folds import Examples

DRAWS = 4000


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Scores:
    """Accuracies are balanced: chance is one over the number of classes."""

    segment_accuracy: Estimate
    subject_accuracy: Estimate
    macro_f1: float  # this and the next two are over segments
    auc: float
    confusion: list[list[int]]  # (true, predicted)
    people: pd.DataFrame  # a row for each person and true class, with the mean probabilities


def balanced_accuracy(examples: Examples, probabilities: Floats) -> float:
    """Over segments. The columns of `probabilities` follow `examples.classes`."""
    right = np.array(examples.classes)[probabilities.argmax(axis=1)] == examples.labels
    return float(np.mean([right[examples.labels == name].mean() for name in examples.classes]))


def _estimate(people: pd.DataFrame, right: str, total: str) -> Estimate:
    """A Bayesian bootstrap over people, with Jeffreys' half a person right and half wrong.

    For one verdict a person that is the posterior of Brodersen et al. (2010). Unlike the plain
    bootstrap, it leaves doubt about a perfect score.
    """
    random = np.random.default_rng(0)
    values, draws = [], []
    # One weight a person, so that someone who is in several classes still counts once.
    sway = {name: random.exponential(size=DRAWS) for name in people["subject"].unique()}
    for _, group in people.groupby("group"):
        hits, counts = group[right].to_numpy(float), group[total].to_numpy(float)
        halves = random.gamma(0.5, size=(2, DRAWS))
        weights = np.column_stack([*(sway[name] for name in group["subject"]), *halves])
        usual = counts.mean()
        values.append(hits.sum() / counts.sum())
        draws.append(weights @ [*hits, usual, 0] / (weights @ [*counts, usual, usual]))
    value = float(np.mean(values))
    low, high = np.percentile(np.mean(draws, axis=0), [2.5, 97.5])
    return Estimate(value, min(float(low), value), max(float(high), value))


def score(examples: Examples, probabilities: Floats) -> Scores:
    """A person's verdict is the class with the highest mean probability over their segments."""
    classes = np.array(examples.classes)
    predicted = classes[probabilities.argmax(axis=1)]
    columns = [f"p_{name}" for name in classes]
    segments = pd.DataFrame(probabilities, columns=columns).assign(
        subject=examples.subjects, group=examples.labels, right=predicted == examples.labels
    )
    by_person = segments.groupby(["subject", "group"])
    people = by_person["right"].agg(segments="size", segments_right="sum")
    means = by_person[columns].mean()
    people["predicted"] = classes[means.to_numpy().argmax(axis=1)]
    people = people.join(means).reset_index()
    verdicts = people.assign(right=people["predicted"] == people["group"], one=1)
    areas = [
        metrics.roc_auc_score(examples.labels == name, column)
        for name, column in zip(classes, probabilities.T, strict=True)
    ]
    return Scores(
        _estimate(people, "segments_right", "segments"),
        _estimate(verdicts, "right", "one"),
        float(metrics.f1_score(examples.labels, predicted, average="macro", zero_division=0)),
        float(np.mean(areas)),
        metrics.confusion_matrix(examples.labels, predicted, labels=classes).tolist(),
        people,
    )


def sign_test(one: Scores, other: Scores) -> tuple[int, int, float]:
    """How many people only `one` got right, how many only `other`, and the exact p of that."""
    first, second = (
        (people["predicted"] == people["group"]).groupby(people["subject"]).sum()
        for people in (one.people, other.people)
    )
    wins, losses = int((first.sub(second) > 0).sum()), int((first.sub(second) < 0).sum())
    return wins, losses, stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0


def permutation_p(observed: float, by_chance: Sequence[float]) -> float | None:
    """The share of shuffles that did as well, counting the real labels as one of them."""
    if not len(by_chance):
        return None
    return (1 + sum(value >= observed - 1e-12 for value in by_chance)) / (1 + len(by_chance))
