"""Differences between groups: ANOVA, Tukey's test and the false discovery rate."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import fdrcorrection

from bci.signals import Floats

ALPHA = 0.05
PERSON = ["subject", "group"]
_ANOVA = ["people", "design", "f", "p", "eta_squared", "p_fdr"]
_TUKEY = ["group_a", "group_b", "difference", "q", "p_tukey"]
Row = tuple[Any, ...]


def by_person(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A person's files are averaged, since it is people who are independent.

    From a tidy table with a `value`, to a row for each person and group and a column a measure.
    """
    means = table.groupby([*PERSON, *keys], sort=False, observed=True)["value"].mean()
    return means.unstack(list(keys), sort=False)


def _residuals(design: Floats, values: Floats) -> tuple[Floats, int]:
    fit, _, rank, _ = np.linalg.lstsq(design, values)
    return ((values - design @ fit) ** 2).sum(axis=0), int(rank)


def _test(wide: pd.DataFrame, post_hoc: bool) -> tuple[list[Row], list[Row]]:
    """All columns at once, which statsmodels cannot do. The tests hold it to their results."""
    people, groups = (
        pd.get_dummies(wide.index.get_level_values(key), dtype=float) for key in PERSON
    )
    names, values = list(groups), wide.to_numpy(float)
    # Where people are in several groups, each is compared with themself.
    for paired in (True, False):
        base = people.to_numpy() if paired else np.ones((len(wide), 1))
        design = np.column_stack([groups, base])
        (before, base_rank), (after, rank) = _residuals(base, values), _residuals(design, values)
        if rank - base_rank == len(names) - 1:
            break
    spare = len(wide) - rank
    if len(names) < 2 or spare < 1 or (not paired and len(people.columns) < len(wide)):
        return [], []
    varies = after > 1e-20 * (values**2).sum(axis=0)
    variance = np.where(varies, after, np.nan) / spare
    f = (before - after) / (len(names) - 1) / variance
    p = stats.f.sf(f, len(names) - 1, spare)
    inverse = np.linalg.pinv(design)
    kind = "within people" if paired else "between people"
    compared = int((people.sum() > int(paired)).sum())
    anova, tukey = [], []
    for at in np.flatnonzero(varies):
        key = wide.columns[at]
        anova.append((key, compared, kind, f[at], p[at], 1 - after[at] / before[at]))
        for a, b in combinations(range(len(names)), 2) if post_hoc and p[at] < ALPHA else ():
            contrast = inverse[a] - inverse[b]
            difference = contrast @ values[:, at]
            q = difference / np.sqrt(variance[at] * (contrast @ contrast) / 2)
            # With two groups it is the ANOVA's own p, and the range's integral is slow.
            chance = (
                p[at] if len(names) == 2 else stats.studentized_range.sf(abs(q), len(names), spare)
            )
            tukey.append((key, names[a], names[b], difference, q, chance))
    return anova, tukey


def compare_groups(
    table: pd.DataFrame, keys: Sequence[str], post_hoc: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An ANOVA for each combination of `keys`, and Tukey's test where its p is below 0.05.

    `p_fdr` is Benjamini and Hochberg's, over all rows of the first table.
    """
    wide = by_person(table.dropna(subset="value"), keys)
    anova, tukey = [], []
    # Measures that the same people have share one design.
    patterns, which = np.unique(wide.notna().to_numpy().T, axis=0, return_inverse=True)
    for number, present in enumerate(patterns):
        if present.any():
            tests, pairs = _test(wide.loc[present, which == number], post_hoc)
            anova += tests
            tukey += pairs
    corrected = fdrcorrection([row[4] for row in anova])[1] if anova else []
    anova = [(*row, p) for row, p in zip(anova, corrected, strict=True)]

    def frame(rows: list[Row], columns: list[str]) -> pd.DataFrame:
        flat = [(*(key if isinstance(key, tuple) else [key]), *rest) for key, *rest in rows]
        return pd.DataFrame(flat, columns=[*keys, *columns])

    return frame(anova, _ANOVA), frame(tukey, _TUKEY)
