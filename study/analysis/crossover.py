"""The crossover's model: the score after a run, by condition, period, baseline and person.

People are fixed effects, so every comparison is made within people, its t test is exact, and
differences between people's baselines cannot bias it (Kenward and Roger 2010). Anyone with two
rated visits counts.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from statsmodels.regression.linear_model import OLS

from bci.model import Interval
from bci.signals import Floats
from study.allocation import CONDITIONS
from study.analysis.statistics import ALPHA, LEAST_PEOPLE, holm

Pair = tuple[str, str]
TINY = 1e-8


class Observation(NamedTuple):
    """One person's visit."""

    subject: str
    period: int
    condition: str
    before: float
    after: float
    previous: str | None = None  # the condition of the visit before


@dataclass(frozen=True)
class Estimate:
    """A difference. It has no interval where the data leave no error to measure."""

    value: float
    interval: Interval | None = None
    p: float | None = None
    corrected_p: float | None = None  # by Holm, over the pairs of conditions


@dataclass(frozen=True)
class FTest:
    f: float
    df: tuple[int, int]
    p: float


@dataclass(frozen=True)
class Fit:
    """What cannot be told apart from the other terms is left out, or None."""

    people: int
    visits: int
    df: int
    pairs: dict[Pair, Estimate]  # the first condition minus the second
    periods: dict[int, Estimate]  # against the first
    baseline: Estimate | None  # for each point before
    tests: dict[str, FTest]  # of `condition`, `period` and `previous`, each as a whole
    residuals: Floats

    @property
    def residual_sd(self) -> float | None:
        return float(np.sqrt(self.residuals @ self.residuals / self.df)) if self.df else None


def fit(
    observations: Iterable[Observation], *, baseline: bool = True, carry_over: bool = False
) -> Fit | None:
    """None unless some people have two rated visits, and some conditions can be compared."""
    rows = list(observations)
    visits = Counter(row.subject for row in rows)
    rows = [row for row in rows if visits[row.subject] > 1]
    conditions = [name for name in CONDITIONS if any(row.condition == name for row in rows)]
    if len(conditions) < 2:
        return None
    periods = sorted({row.period for row in rows})
    terms: dict[str, Sequence[object]] = {"condition": conditions, "period": periods}
    terms |= {"previous": conditions} if carry_over else {}
    columns: dict[tuple[str, object], list[float]] = {
        (term, level): [getattr(row, term) == level for row in rows]
        for term, levels in terms.items()
        for level in levels
    }
    columns |= {("before", None): [row.before for row in rows]} if baseline else {}
    model = _WithinPeople(rows, columns)
    pairs = {
        (a, b): estimate
        for a, b in combinations(conditions, 2)
        if (estimate := model.estimate(("condition", a), ("condition", b)))
    }
    if not pairs:
        return None
    corrected = holm([estimate.p for estimate in pairs.values()])
    return Fit(
        people=model.people,
        visits=len(rows),
        df=model.df,
        pairs={k: replace(pairs[k], corrected_p=p) for k, p in zip(pairs, corrected, strict=True)},
        periods={
            period: estimate
            for period in periods[1:]
            if (estimate := model.estimate(("period", period), ("period", periods[0])))
        },
        baseline=model.estimate(("before", None)) if baseline else None,
        tests={term: test for term in terms if (test := model.f_test(term, terms[term]))},
        residuals=model.residuals,
    )


Column = tuple[str, object]  # a term, and one of its levels


class _WithinPeople:
    """Least squares after taking out each person's means, which equals a column a person."""

    def __init__(self, rows: Sequence[Observation], columns: dict[Column, list[float]]) -> None:
        _, person = np.unique([row.subject for row in rows], return_inverse=True)
        table = np.array([*columns.values(), [row.after for row in rows]], dtype=float).T
        sums = np.zeros((person.max() + 1, table.shape[1]))
        np.add.at(sums, person, table)
        table -= (sums / np.bincount(person)[:, None])[person]
        # Fit in the directions that the data can tell apart, whatever is missing or confounded.
        self._names, self._basis = list(columns), linalg.orth(table[:, :-1].T, rcond=TINY)
        self.people, rank = len(sums), self._basis.shape[1]
        self.df, self.residuals = len(rows) - self.people - rank, table[:, -1]
        self._weights, self._covariance = np.zeros(rank), None
        if rank:
            result = OLS(table[:, -1], table[:, :-1] @ self._basis, hasconst=False).fit()
            self._weights, self.residuals = result.params, result.resid
            if self.df and self.people >= LEAST_PEOPLE and result.ssr > TINY:
                self._covariance = result.normalized_cov_params * result.ssr / self.df

    def _contrast(self, plus: Column, minus: Column | None = None) -> Floats | None:
        wanted = np.array([(name == plus) - (name == minus) for name in self._names], dtype=float)
        contrast: Floats = wanted @ self._basis
        return contrast if np.abs(self._basis @ contrast - wanted).max() < 1e-6 else None

    def estimate(self, plus: Column, minus: Column | None = None) -> Estimate | None:
        if (contrast := self._contrast(plus, minus)) is None:
            return None
        value = float(contrast @ self._weights)
        if self._covariance is None:
            return Estimate(value)
        error = float(np.sqrt(contrast @ self._covariance @ contrast))
        reach = error * float(special.stdtrit(self.df, 1 - ALPHA / 2))
        p = 2 * float(special.stdtr(self.df, -abs(value) / error))
        return Estimate(value, (value - reach, value + reach), p)

    def f_test(self, term: str, levels: Sequence[object]) -> FTest | None:
        contrasts = [self._contrast((term, level), (term, levels[0])) for level in levels[1:]]
        known = np.array([contrast for contrast in contrasts if contrast is not None])
        if self._covariance is None or not 0 < len(known) == len(contrasts):
            return None
        values = known @ self._weights
        f = float(values @ np.linalg.solve(known @ self._covariance @ known.T, values)) / len(known)
        return FTest(f, (len(known), self.df), float(special.fdtrc(len(known), self.df, f)))
