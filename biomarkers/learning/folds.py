"""Examples, and ways to split and shuffle them that respect whom they came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from bci.errors import InputError
from bci.signals import Floats

Rows = NDArray[np.intp]
Texts = NDArray[np.str_]


@dataclass(frozen=True)
class Examples:
    """One row a segment."""

    x: NDArray[Any]  # (segments, ...)
    labels: Texts
    subjects: Texts
    blocks: Texts  # what was labelled as one: a file, a stimulation cycle or a trial
    ratings: Floats | None = None  # NaN where there is none
    files: Texts = field(default_factory=lambda: np.array([], str))  # where that is known

    @property
    def classes(self) -> list[str]:
        """Sorted: the order of every column of probabilities."""
        return sorted(set(self.labels.tolist()))

    @property
    def weights(self) -> Floats:
        """Their mean is 1. Each class weighs the same, and so does each person within it."""
        cells = list(zip(self.labels.tolist(), self.subjects.tolist(), strict=True))
        sizes, people = Counter(cells), people_per_class(self.labels, self.subjects)
        weights = np.array([1 / sizes[cell] / people[cell[0]] for cell in cells])
        return np.asarray(weights / weights.mean())

    def __getitem__(self, rows: Rows) -> "Examples":
        return Examples(
            self.x[rows],
            self.labels[rows],
            self.subjects[rows],
            self.blocks[rows],
            None if self.ratings is None else self.ratings[rows],
            self.files[rows] if len(self.files) else self.files,
        )


class Fold(NamedTuple):
    train: Rows
    test: Rows


Draws = Sequence[Sequence[Fold]]  # the folds, drawn with one seed after another


def carried(draws: Draws, split: Examples, other: Examples) -> Draws:
    """The folds of `split` for other rows from its files; none if a class would then be lacking."""
    moved = [
        [
            Fold(*(np.flatnonzero(np.isin(other.files, split.files[side])) for side in fold))
            for fold in folds
        ]
        for folds in draws
    ]
    sides = [fold.train for folds in moved for fold in folds]
    sides += [np.concatenate([fold.test for fold in folds]) for folds in moved]
    if any(set(other.labels[rows]) != set(split.classes) for rows in sides):
        return []
    return [[fold for fold in folds if len(fold.test)] for folds in moved]


def people_per_class(labels: Texts, subjects: Texts) -> Counter[str]:
    return Counter(label for label, _ in set(zip(labels.tolist(), subjects.tolist(), strict=True)))


def check_folds(labels: Texts, subjects: Texts, count: int) -> None:
    """Every fold must be able to test someone of every class."""
    people = people_per_class(labels, subjects)
    found = ", ".join(f"{label}: {number}" for label, number in sorted(people.items()))
    if len(people) < 2:
        raise InputError(f"Classifying needs two groups or more. People found: {found}.")
    if (fewest := min(people.values())) < max(count, 3):
        mend = f"Use --folds {fewest}, or add people." if fewest >= 3 else "Add people."
        raise InputError(
            f"Too few people for {count} folds: each group needs {max(count, 3)}. "
            f"People found: {found}. {mend}"
        )


def folds_by_subject(examples: Examples, count: int, seed: int = 0) -> list[Fold]:
    """Each person is tested once, and never by a model that saw them."""
    # One row for each person and class, so that a long recording does not unbalance the folds.
    subjects, labels = np.unique(np.column_stack([examples.subjects, examples.labels]), axis=0).T
    kind = StratifiedKFold if len(set(subjects)) == len(subjects) else StratifiedGroupKFold
    groups = None if kind is StratifiedKFold else subjects
    splits = kind(count, shuffle=True, random_state=seed).split(subjects, labels, groups)
    tested = [np.isin(examples.subjects, subjects[test]) for _, test in splits]
    return [Fold(np.flatnonzero(~test), np.flatnonzero(test)) for test in tested if test.any()]


def folds_as_published(examples: Examples, count: int, seed: int = 0) -> list[Fold]:
    """Segments at random, which puts one person on both sides. Optimistic."""
    splitter = StratifiedKFold(count, shuffle=True, random_state=seed)
    return [Fold(*split) for split in splitter.split(examples.labels, examples.labels)]


def shuffled(examples: Examples, seed: int) -> Examples:
    """Labels dealt anew: between people who have one, among the blocks of those with several."""
    random = np.random.default_rng(seed)
    labels = examples.labels.copy()
    people = [np.flatnonzero(examples.subjects == name) for name in np.unique(examples.subjects)]
    pools = [[rows for rows in people if len(set(labels[rows])) == 1]]
    for rows in people:
        if len(set(labels[rows])) > 1:
            blocks = examples.blocks[rows]
            pools.append([rows[blocks == block] for block in np.unique(blocks)])
    for pool in pools:
        for rows, donor in zip(pool, random.permutation(len(pool)), strict=True):
            labels[rows] = examples.labels[pool[donor][0]]
    return replace(examples, labels=labels)
