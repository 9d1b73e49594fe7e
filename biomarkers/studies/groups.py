"""Differences between groups: ANOVA, Tukey's test, Cohen's d and the false discovery rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import interpolate, stats

from bci.signals import Floats
from biomarkers.inference.design import PERSON, Design
from biomarkers.inference.terms import INTERACTION, WITHIN, Term

__all__ = ["ALPHA", "PERSON", "by_person", "compare_columns", "compare_groups"]

ALPHA = 0.05
_SIZES = ["cohens_d", "cohens_d_low", "cohens_d_high"]
_ANOVA = ["people", "design", "f", "p", "eta_squared", "p_fdr"]
_ANOVA += ["effect", "df_effect", "df_error", "contrast", *_SIZES]
_TUKEY = ["group_a", "group_b", "difference", "q", "p_tukey", "effect", *_SIZES]
_EXACT_RANGES = 24


def by_person(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A person's files are averaged, since it is people who are independent.

    From a tidy table with a `value`, to a row for each person and group and a column a measure.
    """
    means = table.groupby([*PERSON, *keys], sort=False, observed=True)["value"].mean()
    return means.unstack(list(keys), sort=False)


def _range_p(q: Floats, levels: int, spare: int) -> Floats:
    """The studentised range's integral is slow, so thousands of values are interpolated."""
    grid = np.unique(q) if len(q) <= _EXACT_RANGES else np.linspace(0, 12, _EXACT_RANGES)
    exact = np.log(stats.studentized_range.sf(grid, levels, spare).clip(min=1e-12))
    if len(q) <= _EXACT_RANGES:
        return np.asarray(np.exp(exact[np.searchsorted(grid, q)]))
    return np.asarray(np.exp(interpolate.PchipInterpolator(grid, exact)(q.clip(max=12))))


def _test(term: Term, part: pd.DataFrame, post_hoc: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    values, (used, spare) = part.to_numpy(float), term.degrees
    residuals = term.residuals(values)
    error = ((residuals - term.effect_basis @ (term.effect_basis.T @ residuals)) ** 2).sum(axis=0)
    varies = error > 1e-20 * (values**2).sum(axis=0)
    residuals, variance = residuals[:, varies], error[varies] / spare
    p = stats.f.sf(f := term.f(residuals), used, spare)
    keys = part.columns[varies].to_frame(index=False).assign(effect=term.name)
    anova = keys.assign(people=term.people, design=term.kind, df_effect=used, df_error=spare)
    anova = anova.assign(f=f, p=p, eta_squared=f * used / (f * used + spare))

    # Within people, d is in standard deviations of a person's difference.
    widening = 2 if term.kind == WITHIN else 1
    inverse, pairs = np.linalg.pinv(term.adjusted(term.effect)), []
    for (a, b), contrast in term.contrasts.items():
        weights = contrast @ inverse
        difference, size = weights @ residuals, weights @ weights
        d = difference / np.sqrt(widening * variance)
        margin = stats.t.isf(ALPHA / 2, spare) * np.sqrt(size / widening + d**2 / (2 * spare))
        sizes = dict(zip(_SIZES, (d, d - margin, d + margin), strict=True))
        q = difference / np.sqrt(variance * size / 2)
        pair = keys.assign(group_a=a, group_b=b, difference=difference, q=q, p_tukey=p, **sizes)
        pairs.append(pair[(p < ALPHA) & post_hoc])
        if used == 1:
            anova = anova.assign(contrast=f"{a} - {b}", **sizes)
    tukey = pd.concat(pairs).sort_index(kind="stable")
    if used > 1 and len(tukey):  # with two groups it is the ANOVA's own p
        q = tukey["q"].abs().to_numpy()
        if term.name == INTERACTION:  # no range of means, so Bonferroni's correction
            tukey["p_tukey"] = (len(pairs) * 2 * stats.t.sf(q / np.sqrt(2), spare)).clip(max=1)
        else:
            tukey["p_tukey"] = _range_p(q, used + 1, spare)
    return anova, tukey


def compare_columns(
    wide: pd.DataFrame, design: Design | None = None, post_hoc: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An ANOVA for each column and effect, and Tukey's test where its p is below 0.05.

    `p_fdr` is Benjamini and Hochberg's, over the first table's rows of one effect.
    """
    tests = [_test(term, part, post_hoc) for term, part in (design or Design()).parts(wide)]

    def joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
        whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
        return whole.reindex(columns=[*wide.columns.names, *columns])

    anova = joined([one for one, _ in tests], _ANOVA)
    if len(anova):
        anova["p_fdr"] = anova.groupby("effect")["p"].transform(stats.false_discovery_control)
    return anova, joined([one for _, one in tests], _TUKEY)


def compare_groups(
    table: pd.DataFrame, keys: Sequence[str], design: Design | None = None, post_hoc: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`compare_columns` for a tidy table: a test for each combination of `keys`."""
    return compare_columns(by_person(table.dropna(subset="value"), keys), design, post_hoc)
