"""Cross-validation of any classifier, with its chance level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from bci.signals import Floats
from biomarkers.cohort.workers import Workers
from biomarkers.learning.folds import Draws, Examples, Fold, folds_by_subject, shuffled
from biomarkers.learning.scoring import Scores, balanced_accuracy, permutation_p, score


class Classifier(Protocol):
    def probabilities(self, x: NDArray[Any]) -> Floats:
        """(segments, classes), in the order of the training examples' `classes`."""


Model = TypeVar("Model", bound=Classifier)
# It is given the training examples and nothing else, so it cannot peek.
Fit = Callable[[Examples], Model]


class Spread(NamedTuple):
    """Of a score over the draws of the folds. It is no interval: the people stay the same."""

    mean: float
    sd: float | None
    min: float
    max: float


@dataclass(frozen=True)
class Validation(Generic[Model]):
    """One model under one way of splitting."""

    name: str
    scores: Scores
    folds: Sequence[Fold]
    models: list[Model]  # one a fold
    optimistic: bool = False  # the split put a person on both sides
    by_chance: Sequence[float] = ()  # segment accuracies with shuffled labels
    way: str = "by subject"  # of splitting, unless it is optimistic
    repeats: Sequence[Scores] = ()  # one for each draw of the folds; `scores` is the first

    @property
    def split(self) -> str:
        return "as published (optimistic)" if self.optimistic else self.way

    @property
    def by_file(self) -> bool:
        return self.way.startswith("by file")

    def spread(self, score: Literal["segment_accuracy", "subject_accuracy"]) -> Spread:
        values = [getattr(one, score).value for one in self.repeats or [self.scores]]
        deviation = float(np.std(values, ddof=1)) if values[1:] else None
        return Spread(float(np.mean(values)), deviation, min(values), max(values))

    @property
    def permutation_p(self) -> float | None:
        return permutation_p(self.scores.segment_accuracy.value, self.by_chance)


def _fit_fold(examples: Examples, job: tuple[Fit[Model], Fold]) -> tuple[Model, Floats]:
    fit, fold = job
    model = fit(examples[fold.train])
    return model, model.probabilities(examples.x[fold.test])


def _tested(examples: Examples, folds: Sequence[Fold]) -> Examples:
    return examples[np.concatenate([fold.test for fold in folds])]


def validate(
    name: str,
    examples: Examples,
    fit: Fit[Model],
    folds: Sequence[Fold],
    *,
    optimistic: bool = False,
    by_chance: Sequence[float] = (),
    workers: Workers | None = None,
) -> Validation[Model]:
    """Score the rows that the folds test. Every class must be on both sides of the folds."""
    found = validate_draws(name, examples, lambda _: fit, [folds], workers)
    return replace(found, optimistic=optimistic, by_chance=by_chance)


def validate_draws(
    name: str,
    examples: Examples,
    fit_of: Callable[[int], Fit[Model]],
    draws: Draws,
    workers: Workers | None = None,
) -> Validation[Model]:
    """The first draw, with the scores of all. `fit_of` is given each draw's number."""
    jobs = [(fit_of(number), fold) for number, folds in enumerate(draws) for fold in folds]
    job = partial(_fit_fold, examples)
    done = workers.map(f"Training {name}", job, jobs) if workers else list(map(job, jobs))
    parts = (probabilities for _, probabilities in done)
    repeats = [
        score(_tested(examples, folds), np.vstack(list(islice(parts, len(folds)))))
        for folds in draws
    ]
    models = [model for model, _ in done[: len(draws[0])]]
    return Validation(name, repeats[0], draws[0], models, repeats=repeats)


def _shuffled_accuracy(examples: Examples, fit: Fit[Model], folds: int, seed: int) -> float:
    examples = shuffled(examples, seed)
    splits = folds_by_subject(examples, folds)
    parts = [_fit_fold(examples, (fit, fold))[1] for fold in splits]
    return balanced_accuracy(_tested(examples, splits), np.vstack(parts))


def chance_accuracies(
    examples: Examples, fit: Fit[Model], folds: int, permutations: int, workers: Workers
) -> list[float]:
    """Folds, tuning and fitting are all done again for each shuffle."""
    job = partial(_shuffled_accuracy, examples, fit, folds)
    return workers.map("Shuffling labels", job, range(permutations))
