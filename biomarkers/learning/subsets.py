"""Choosing features and a model for a rating, inside the training fold. One row is one person."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bci.signals import Floats
from biomarkers.cohort.workers import Workers
from biomarkers.learning.regressors import (
    FAMILIES,
    Family,
    fit_regressor,
    grow_forest,
    kernel,
    scaling,
)
from biomarkers.learning.scoring import permutation_p

Subset = tuple[int, ...]
_KERNELS = FAMILIES[:-1]
_LEAST_GAIN = 0.05  # a further feature must cut the error by this share


class Choice(NamedTuple):
    """Sorts best first."""

    error: float  # mean squared, as a share of the rating's variance
    family: Family
    subset: Subset

    def predict(self, x: Floats, y: Floats, new: Floats) -> Floats:
        return fit_regressor(self.family, x[:, self.subset], y).predict(new[:, self.subset])


def r_squared(y: Floats, predicted: Floats) -> float:
    return float(1 - np.mean((y - predicted) ** 2) / y.var())


def _screen(family: Family, x: Floats, y: Floats, subsets: list[Subset]) -> Floats:
    """Each subset's leave-one-out error under ridge regression with the family's kernel.

    That has a closed form, so a subset costs one small inverse in place of a fit for each person.
    """
    columns = x[:, subsets].transpose(1, 0, 2)
    ridge = 1e-3 if family == "linear" else 1.0
    free_intercept = 100.0
    gram = kernel(family, columns, columns) + free_intercept + ridge * np.eye(len(y))
    inverse = np.linalg.inv(gram)
    return np.asarray(((inverse @ y / inverse.diagonal(axis1=1, axis2=2)) ** 2).mean(axis=1))


def search(family: Family, x: Floats, y: Floats, width: int = 1) -> list[Choice]:
    """Forward selection, best first.

    With a `width` above 1 it follows that many subsets at once and never stops early.
    """
    x, y = ((values - scaling(values)[0]) / scaling(values)[1] for values in (x, y))
    found: list[Choice] = []
    beam: list[Subset] = [()]
    for _ in range(min(x.shape[1], max(2, len(y) // 5), 10)):
        grown = ({*old, new} for old in beam for new in range(x.shape[1]) if new not in old)
        subsets = sorted({tuple(sorted(subset)) for subset in grown})
        errors = _screen(family, x, y, subsets)
        best = [Choice(errors[at], family, subsets[at]) for at in errors.argsort()[:width]]
        if width == 1 and found and best[0].error > (1 - _LEAST_GAIN) * found[-1].error:
            break
        found += best
        beam = [choice.subset for choice in best]
    return sorted(found)


def _cross_validated(choice: Choice, x: Floats, y: Floats, folds: int) -> Choice:
    """With the error of the model itself."""
    predicted = np.empty(len(y))
    for fold in range(min(folds, len(y))):
        test = np.arange(len(y)) % folds == fold
        predicted[test] = choice.predict(x[~test], y[~test], x[test])
    return choice._replace(error=float(np.mean((y - predicted) ** 2) / scaling(y)[1] ** 2))


def choose(x: Floats, y: Floats) -> list[Choice]:
    """Each family's subset, best first. The forest takes the radial kernel's."""
    choices = [_cross_validated(search(family, x, y)[0], x, y, 5) for family in _KERNELS]
    subset = choices[-1].subset
    out_of_bag = grow_forest(x[:, subset], y).oob_score_
    return sorted([*choices, Choice(1 - out_of_bag, "forest", subset)])


@dataclass(frozen=True)
class Nested:
    """Every person predicted by a search and a fit that never saw them."""

    choices: list[Choice]
    predicted: Floats
    by_family: dict[Family, Floats]


def _leave_out(x: Floats, y: Floats, person: int) -> list[tuple[Choice, float]]:
    rest = np.delete(x, person, axis=0), np.delete(y, person)
    return [(choice, choice.predict(*rest, x[[person]])[0]) for choice in choose(*rest)]


def nested(x: Floats, y: Floats, workers: Workers) -> Nested:
    people = workers.map("Leaving each person out", partial(_leave_out, x, y), range(len(y)))
    guesses = [{choice.family: value for choice, value in person} for person in people]
    return Nested(
        [person[0][0] for person in people],
        np.array([person[0][1] for person in people]),
        {family: np.array([guess[family] for guess in guesses]) for family in FAMILIES},
    )


def _best_fit(x: Floats, y: Floats) -> float:
    return 1 - min(search(family, x, y)[0].error for family in _KERNELS)


def _shuffle(x: Floats, y: Floats, seed: int) -> tuple[float, float, float]:
    y, person = np.random.default_rng(seed).permutation(y), seed % len(y)
    rest = np.delete(x, person, axis=0), np.delete(y, person)
    guess = choose(*rest)[0].predict(*rest, x[[person]])[0]
    return _best_fit(x, y), (y[person] - guess) ** 2, (y[person] - y.mean()) ** 2


def chance(
    x: Floats, y: Floats, permutations: int, workers: Workers
) -> tuple[float | None, float | None]:
    """The nested R² under shuffled ratings, and the p of the search's best fit.

    A whole nested run for each shuffle would take an hour. So each shuffle leaves one person
    out, and the errors are pooled; and p ranks the best fit that the search finds for the real
    ratings among the best that it finds for each shuffle, which is as exact a test.
    """
    if not permutations:
        return None, None
    shuffles = workers.map("Shuffling ratings", partial(_shuffle, x, y), range(permutations))
    fits, errors, variances = np.transpose(shuffles)
    r2 = float(1 - errors.sum() / variances.sum()) if variances.any() else None
    return r2, permutation_p(_best_fit(x, y), fits.tolist())


def _as_published(x: Floats, y: Floats, family: Family) -> Choice:
    candidates = search("svr_rbf" if family == "forest" else family, x, y, width=20)
    return min(
        _cross_validated(choice._replace(family=family), x, y, len(y))
        for choice in candidates[: 1 if family == "forest" else 20]
    )


def as_published(x: Floats, y: Floats, workers: Workers) -> list[Choice]:
    """Each family's subset, picked on the very leave-one-out score that is reported. Optimistic."""
    return sorted(workers.map("Searching as published", partial(_as_published, x, y), FAMILIES))
