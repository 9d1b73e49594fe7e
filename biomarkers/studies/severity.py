"""Predicting a pain rating from a few features, after Ryu et al. (2024)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import fdrcorrection

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables.layout import column_key
from bci.signals import Floats
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset
from biomarkers.cohort.workers import Workers
from biomarkers.learning import subsets
from biomarkers.learning.regressors import fit_regressor
from biomarkers.learning.subsets import r_squared
from biomarkers.measures.frontal import COUPLINGS
from biomarkers.studies.severity_model import SeverityModel

FEWEST_PEOPLE = 8
COOK_PERCENTILE = 85


@dataclass(frozen=True)
class Severity:
    tables: dict[str, pd.DataFrame]
    model: SeverityModel  # chosen and fitted on everyone
    chance_r2: float | None
    permutation_p: float | None
    published_r2: float | None
    covariates_r2: float | None  # of the covariates alone, with each person left out


def check_ratings(ratings: pd.Series, target: str) -> None:
    """`ratings` is indexed by subject."""
    rated = ratings.dropna()
    if (count := rated.index.nunique()) < FEWEST_PEOPLE:
        raise InputError(
            f"Too few people: {count} have a value in '{target}', and leaving one out around "
            f"a search needs {FEWEST_PEOPLE}. Add people or ratings."
        )
    if rated.groupby(level=0).mean().nunique() < 2:
        raise InputError(f"Everyone has the same '{target}'. Choose a --target that varies.")


def ratings_of(entries: Sequence[Entry], rating_of: Mapping[Entry, float]) -> pd.Series:
    return pd.Series([rating_of[entry] for entry in entries], [entry.subject for entry in entries])


def set_aside(
    table: pd.DataFrame, names: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A table's features, and the columns of it that are covariates instead."""
    keys = list(dict.fromkeys(map(column_key, names)))
    if missing := [key for key in keys if key not in table]:
        raise InputError(
            f"The table has no numbers named {listing(missing)}. It has: {listing(table)}. "
            "Give a --covariate of words as columns of 0 and 1."
        )
    return table.drop(columns=keys), table[keys] if keys else None


def cooks_outliers(x: Floats, y: Floats) -> NDArray[np.bool_]:
    """The paper's rule: the 15% of people with the most sway over the fitted line."""
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = OLS(y, np.column_stack([np.ones(len(x)), stats.zscore(x)])).fit()
        distance = np.nan_to_num(fit.get_influence().cooks_distance[0])
    return np.asarray(distance > np.percentile(distance, COOK_PERCENTILE))


def _correlations(features: pd.DataFrame, y: Floats) -> pd.DataFrame:
    rows = []
    for name, column in features.items():
        x = column.to_numpy()
        kept = ~cooks_outliers(x, y)
        varies = np.ptp(x[kept]) and np.ptp(y[kept])
        trimmed = stats.pearsonr(x[kept], y[kept]) if varies else (np.nan, np.nan)
        rows.append((name, *stats.pearsonr(x, y), *trimmed, " ".join(features.index[~kept])))
    table = pd.DataFrame(rows, columns=["feature", "r", "p", "r_trimmed", "p_trimmed", "outliers"])
    table.insert(3, "p_fdr", fdrcorrection(table["p"])[1])
    return table


def _beside_covariates(
    features: pd.DataFrame, ratings: pd.Series, covariates: pd.DataFrame, notices: list[str]
) -> tuple[pd.DataFrame, float | None]:
    """Each feature's partial correlation with the rating, and the covariates' own R²."""
    known = covariates.groupby(level=0).mean().reindex(ratings.index).dropna()
    if lacking := ratings.index.difference(known.index).tolist():
        notices.append(
            f"Not in the partial correlations, for want of a covariate: {listing(lacking)}."
        )
    y, x = ratings[known.index].to_numpy(float), known.to_numpy(float)
    base = np.column_stack([np.ones(len(y)), x])
    if len(y) < 4 or (spare := len(y) - np.linalg.matrix_rank(base) - 1) < 2:
        notices.append("Too few people have all the covariates to adjust for them.")
        return pd.DataFrame(), None
    both = np.column_stack([y, features.loc[known.index]])
    r = np.corrcoef((both - base @ np.linalg.lstsq(base, both)[0]).T)[0, 1:]
    p = stats.beta.sf(r**2, 0.5, spare / 2)
    partial = pd.DataFrame({"r_partial": r, "p_partial": p, "p_partial_fdr": fdrcorrection(p)[1]})
    return partial, r_squared(y, cross_val_predict(LinearRegression(), x, y, cv=LeaveOneOut()))


def _one_row_each(
    features: pd.DataFrame, ratings: pd.Series, target: str, notices: list[str]
) -> tuple[pd.DataFrame, pd.Series]:
    rated = ratings.notna().to_numpy()
    if unrated := sorted(set(ratings.index[~rated]) - set(ratings.index[rated])):
        notices.append(f"Left out for want of a '{target}': {listing(unrated)}.")
    features, ratings = features[rated], ratings[rated]
    if (ratings.groupby(level=0).nunique() > 1).any():
        notices.append("Some people have several ratings; each person's mean is used.")
    features = features.replace([np.inf, -np.inf], np.nan).groupby(level=0).mean()
    usable = features.notna().all() & (features.nunique() > 1)
    if not usable.any():
        raise InputError(
            f"No feature is known for everyone and varies: {listing(features)}. "
            "Fill the empty cells, or remove those people."
        )
    if not usable.all():
        dropped = listing(features.columns[~usable])
        notices.append(f"Left out features that someone lacks or that never vary: {dropped}.")
    return features.loc[:, usable], ratings.groupby(level=0).mean()


def study_severity(
    features: pd.DataFrame,
    ratings: pd.Series,
    target: str,
    preset: Preset | None,
    workers: Workers,
    permutations: int,
    as_published: bool,
    notices: list[str],
    covariates: pd.DataFrame | None = None,
) -> Severity:
    """The rows of `features` and `ratings` correspond. All tables are indexed by subject."""
    check_ratings(ratings, target)
    features, ratings = _one_row_each(features, ratings, target, notices)
    measured = features
    if preset:
        features = features.drop(columns=list(COUPLINGS), errors="ignore")
    x, y = features.to_numpy(float), ratings.to_numpy(float)

    def named(subset: Sequence[int]) -> list[str]:
        return [str(name) for name in features.columns[list(subset)]]

    nested = subsets.nested(x, y, workers)
    chance_r2, p = subsets.chance(x, y, permutations, workers)
    published = subsets.as_published(x, y, workers) if as_published else []
    final = subsets.choose(x, y)[0]
    model = SeverityModel(
        target=target,
        features=named(final.subset),
        regressor=fit_regressor(final.family, x[:, final.subset], y),
        preset=preset,
        people=len(y),
        nested_r2=r_squared(y, nested.predicted),
        nested_mae=float(np.abs(y - nested.predicted).mean()),
    )

    families = Counter(choice.family for choice in nested.choices)
    models = pd.DataFrame(
        [(name, r_squared(y, guess), families[name]) for name, guess in nested.by_family.items()],
        columns=["model", "nested_r2", "times_chosen"],
    )
    if published:
        best = {choice.family: choice for choice in published}
        models["optimistic_r2"] = [1 - best[name].error for name in models["model"]]
        models["optimistic_features"] = [" ".join(named(best[n].subset)) for n in models["model"]]
    picks = Counter(name for choice in nested.choices for name in named(choice.subset))
    predictions = {
        "subject": features.index,
        "rating": y,
        "predicted": nested.predicted,
        "model": [choice.family for choice in nested.choices],
        "features": [" ".join(named(choice.subset)) for choice in nested.choices],
    }
    correlations = _correlations(measured, y).assign(times_chosen=[picks[n] for n in measured])
    covariates_r2 = None
    if covariates is not None:
        partial, covariates_r2 = _beside_covariates(measured, ratings, covariates, notices)
        correlations = correlations.join(partial)
    tables = {
        "features": measured.assign(**{target: y}).reset_index(),
        "correlations": correlations,
        "models": models,
        "predictions": pd.DataFrame(predictions),
    }
    published_r2 = 1 - published[0].error if published else None
    return Severity(tables, model, chance_r2, p, published_r2, covariates_r2)
