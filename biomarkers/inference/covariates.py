"""What else is known of the people, such as age, sex and medication, by group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from bci.errors import InputError
from bci.formats.tables.layout import column_key
from biomarkers.cohort.manifest import Manifest, is_missing, mostly_numbers

# Columns that start so are described, and tried as a classifier, without being asked for.
USUAL = ("age", "sex", "gender", "medication", "medications", "medicated")
_SEXES = {"m": "male", "f": "female", "man": "male", "woman": "female"}


def read_covariates(manifest: Manifest, columns: Sequence[str]) -> pd.DataFrame:
    """A row an entry. Each column holds numbers or words, with NaN where nothing is stated."""
    found = {}
    for key in dict.fromkeys(map(column_key, columns)):
        texts = manifest.texts(key)
        if mostly_numbers(texts):
            found[key] = pd.Series(manifest.numbers(key).values(), dtype=float)
            continue
        words = pd.Series([None if is_missing(text) else text.casefold() for text in texts])
        found[key] = words.replace(_SEXES) if key in ("sex", "gender") else words
    return pd.DataFrame(found, range(len(manifest.entries)))


def known_covariates(manifest: Manifest, asked: Sequence[str], notices: list[str]) -> pd.DataFrame:
    """Those asked for, or else the `USUAL` ones that the manifest has and that can be read."""
    if asked:
        return read_covariates(manifest, asked)
    found = read_covariates(manifest, [])
    for key in (key for key in manifest.entries[0].cells if key.split("_")[0] in USUAL):
        try:
            found[key] = read_covariates(manifest, [key])[key]
        except InputError as error:
            notices.append(f"Left out {key}: {error}")
    return found.loc[:, found.nunique() > 1]


def as_numbers(covariates: pd.DataFrame) -> pd.DataFrame:
    """Words become a column of 0 and 1 for each; an unknown word is 0 in all."""
    return pd.get_dummies(covariates, dtype=float)


def describe_groups(
    covariates: pd.DataFrame, subjects: Sequence[str], groups: Sequence[str]
) -> pd.DataFrame:
    """A row for each covariate and group, with the p of an ANOVA or of a chi-squared test."""
    people = covariates.set_axis(pd.MultiIndex.from_arrays([subjects, groups]))
    people = people.groupby(level=[0, 1]).first()
    independent = len(people) == len(set(subjects))
    rows = []
    for name, column in people.items():
        by_group = dict(iter(column.dropna().groupby(level=1)))
        testable = independent and len(by_group) > 1 and column.nunique() > 1
        p = np.nan
        if pd.api.types.is_numeric_dtype(column):
            texts = [f"{own.mean():.3g} (SD {own.std():.2g})" for own in by_group.values()]
            if testable and column.count() > len(by_group):
                p = stats.f_oneway(*by_group.values()).pvalue
        else:
            counts = pd.DataFrame({g: own.value_counts() for g, own in by_group.items()})
            counts = counts.sort_index().fillna(0)
            texts = [", ".join(f"{k} {n:.0f}" for k, n in counts[g].items() if n) for g in counts]
            if testable:
                test = stats.fisher_exact if counts.shape == (2, 2) else stats.chi2_contingency
                p = test(counts).pvalue
        summaries = zip(by_group.items(), texts, strict=True)
        rows += [(name, group, len(own), text, p) for (group, own), text in summaries]
    return pd.DataFrame(rows, columns=["covariate", "group", "people", "summary", "p"])
