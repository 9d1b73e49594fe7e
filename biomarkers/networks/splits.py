"""Who trains a network, who stops its training, and who tests it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables.layout import column_key
from biomarkers.cohort.manifest import Entry
from biomarkers.learning.folds import (
    Examples,
    Fold,
    check_folds,
    folds_as_published,
    folds_by_subject,
    people_per_class,
)

VALIDATION_SHARE = 2 / 9  # of each class in a training fold; with ten folds that makes 7:2:1


@dataclass(frozen=True)
class Splitting:
    folds: int | None = None  # by default `usual`, or as many as the smallest class has people
    usual: int = 5
    by_file: bool = False  # files stand in for people: a score for one person's further runs
    test_on: tuple[str, str] | None = None  # a column of the manifest, and the value to test on

    @property
    def name(self) -> str:
        unit = "by file" if self.by_file else "by subject"
        return f"{unit}, tested on {' '.join(self.test_on)}" if self.test_on else unit

    def unit(self, entry: Entry) -> str:
        return entry.file if self.by_file else entry.subject

    def tested(self, entries: list[Entry]) -> NDArray[np.bool_]:
        if not self.test_on:
            return np.ones(len(entries), bool)
        column, value = self.test_on
        if column_key(column) not in entries[0].cells:
            raise InputError(
                f"The manifest has no column {column} to test on. "
                f"It has: {listing(entries[0].cells)}."
            )
        cells = [entry.cells[column_key(column)] for entry in entries]
        tested = np.array([cell.casefold() == value.casefold() for cell in cells])
        if tested.all() or not tested.any():
            raise InputError(
                f"--test-on needs files whose {column} is {value}, and others to train on. "
                f"Found: {listing(sorted(set(cells)))}."
            )
        return tested

    def plan(self, examples: Examples, tested: NDArray[np.bool_], seed: int = 0) -> list[Fold]:
        """Nobody is on both sides of a fold, even across sites or paradigms."""
        trained = ~tested if self.test_on else tested
        people = people_per_class(examples.labels, examples.subjects)
        count = self.folds or max(3, min(self.usual, *people.values()))
        if len(set(examples.subjects)) == 1 and not self.by_file:
            raise InputError("Folds by subject need several people. For one, use --cv file.")
        if len(people) > 1 and not set(examples.subjects[tested]) & set(examples.subjects[trained]):
            folds = [Fold(np.flatnonzero(trained), np.flatnonzero(tested))]
        else:
            check_folds(examples.labels, examples.subjects, count)
            every = folds_by_subject(examples, count, seed)
            folds = [Fold(train[trained[train]], test[tested[test]]) for train, test in every]
            folds = [fold for fold in folds if len(fold.test)]
        if untested := sorted(set(people) - set(examples.labels[tested])):
            raise InputError(f"Nobody in {listing(untested)} would be tested. Change --test-on.")
        for fold in folds:
            left = people_per_class(examples.labels[fold.train], examples.subjects[fold.train])
            if few := [name for name in examples.classes if left[name] < 2]:
                raise InputError(
                    f"A fold leaves {left[few[0]]} of {few[0]} to train on, and a network needs "
                    "two: one to learn from, one to stop on. Use more --folds, or add people."
                )
        return folds


def validation_split(examples: Examples, seed: int, as_published: bool = False) -> Fold:
    """Sets people of every class aside, to stop the training on."""
    if as_published:
        fewest = min(Counter(examples.labels.tolist()).values())
        return folds_as_published(examples, max(2, min(5, fewest)), seed)[0]
    people = {name: set(examples.subjects[examples.labels == name]) for name in examples.classes}
    order = np.random.default_rng(seed).permutation(np.unique(examples.subjects))
    aside: set[str] = set()
    for members in sorted(people.values(), key=len):
        wanted = max(1, round(len(members) * VALIDATION_SHARE))
        for person in order:
            if len(members & aside) >= wanted:
                break
            # Each class must keep someone to learn from.
            if person in members and all(each - aside - {person} for each in people.values()):
                aside.add(person)
    stopping = np.isin(examples.subjects, list(aside))
    return Fold(np.flatnonzero(~stopping), np.flatnonzero(stopping))
