"""The effects that a design can test, each as a linear model for any number of measures at once.

statsmodels fits one measure at a time, and a network has thousands. The tests hold these results
to its `ols` and `mixedlm`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bci.signals import Floats

GROUP, CONDITION, INTERACTION = "group", "condition", "group x condition"
BETWEEN, WITHIN = "between people", "within people"
Contrasts = dict[tuple[str, str], Floats]


def _basis(columns: Floats) -> Floats:
    """Orthonormal. Columns are of size 1 or so, and one that centring wiped out adds nothing."""
    if not columns.size:
        return columns
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-8])


@dataclass(frozen=True)
class Term:
    """One effect, adjusted for all others (type III sums of squares)."""

    name: str
    kind: str  # between or within people
    people: int
    stratum: Floats  # turns the table's rows into people's means, or into departures from those
    nuisance: Floats  # this and `effect` have a row for each of the stratum's
    effect: Floats
    contrasts: Contrasts  # A minus B, as weights on the effect's coefficients
    blocks: NDArray[np.intp]  # rows may be shuffled within a block

    @cached_property
    def nuisance_basis(self) -> Floats:
        return _basis(self.nuisance)

    def adjusted(self, columns: Floats) -> Floats:
        return np.asarray(columns - self.nuisance_basis @ (self.nuisance_basis.T @ columns))

    @cached_property
    def effect_basis(self) -> Floats:
        return _basis(self.adjusted(self.effect))

    @property
    def degrees(self) -> tuple[int, int]:
        """Of freedom: the effect's and the error's."""
        means = len(np.unique(self.blocks)) if self.kind == WITHIN else 0
        used = means + self.nuisance_basis.shape[1] + self.effect.shape[1]
        return self.effect.shape[1], len(self.effect) - used

    @property
    def testable(self) -> bool:
        return 0 < self.effect.shape[1] == self.effect_basis.shape[1] and self.degrees[1] > 0

    def residuals(self, values: Floats) -> Floats:
        """What the nuisance leaves of (the table's rows, measures)."""
        return self.adjusted(self.stratum @ values)

    def f(self, residuals: Floats, order: NDArray[np.intp] | slice = slice(None)) -> Floats:
        """Each measure's F; with an `order`, under that shuffle (Freedman and Lane 1983)."""
        explained, known = (
            ((basis[order].T @ residuals) ** 2).sum(axis=0)
            for basis in (self.effect_basis, self.nuisance_basis)
        )
        error = np.vecdot(residuals.T, residuals.T) - known - explained
        return np.asarray(explained / error.clip(min=1e-300) * self.degrees[1] / self.degrees[0])

    def shuffle(self, random: np.random.Generator) -> NDArray[np.intp]:
        order = np.empty_like(self.blocks)
        noise = random.random(len(order))
        order[np.argsort(self.blocks, kind="stable")] = np.lexsort((noise, self.blocks))
        return order


def _coded(labels: pd.Series) -> tuple[Floats, Contrasts]:
    """Columns that sum to zero over the levels, and the contrast of each two levels."""
    names, levels = np.unique(labels.to_numpy(str), return_inverse=True)
    coding = np.vstack([np.eye(len(names) - 1), -np.ones(len(names) - 1)])
    pairs = zip(*np.triu_indices(len(names), 1), strict=True)
    return coding[levels], {(str(names[a]), str(names[b])): coding[a] - coding[b] for a, b in pairs}


def _products(a: Floats, b: Floats) -> Floats:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def terms_of(rows: pd.DataFrame, covariates: Floats) -> list[Term]:
    """`rows` has a subject, a group and a condition, which may be the same for all.

    Groups by conditions is the mixed model with a random intercept for each person: the groups
    are compared on people's means, and the conditions on departures from those.
    """
    person = pd.factorize(rows["subject"])[0]
    members = np.eye(person.max() + 1)[person]
    means = members.T / members.sum(axis=0)[:, None]
    centre = np.eye(len(rows)) - members @ means
    spread = np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), 1)
    covariates = (covariates - (means @ covariates).mean(axis=0)) / spread
    (groups, group_pairs), (conditions, pairs) = _coded(rows[GROUP]), _coded(rows[CONDITION])
    repeated = int((members.sum(axis=0) > 1).sum())

    def within(name: str, effect: Floats, contrasts: Contrasts, *others: Floats) -> Term:
        nuisance = centre @ np.hstack([covariates, *others])
        return Term(name, WITHIN, repeated, centre, nuisance, centre @ effect, contrasts, person)

    if np.abs(centre @ groups).max(initial=0) > 1e-8:  # each person is compared with themself
        return [term for term in [within(GROUP, groups, group_pairs)] if term.testable]

    crossed, slopes = _products(groups, conditions), _products(covariates, conditions)
    # Someone who lacks a condition must not carry its effect into their mean.
    cells = np.hstack([conditions, crossed])
    levelled = means - means @ cells @ np.linalg.pinv(centre @ cells, rtol=1e-8)
    nuisance = np.column_stack([np.ones(len(means)), means @ covariates])
    everyone = np.zeros(len(means), np.intp)
    differences: Contrasts = {
        (f"{a} ({c} - {d})", f"{b} ({c} - {d})"): np.outer(one, other).ravel()
        for (a, b), one in group_pairs.items()
        for (c, d), other in pairs.items()
    }
    terms = [
        Term(GROUP, BETWEEN, len(means), levelled, nuisance, means @ groups, group_pairs, everyone),
        within(CONDITION, conditions, pairs, crossed, slopes),
        within(INTERACTION, crossed, differences, conditions, slopes),
    ]
    return [term for term in terms if term.testable]
