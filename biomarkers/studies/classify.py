"""Telling the groups apart, for people whom the model has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bci.signals import Floats
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset
from biomarkers.learning.folds import Examples, check_folds, folds_as_published, folds_by_subject
from biomarkers.learning.lasso import PUBLISHED_STRENGTH, fit_lasso, shap_importances
from biomarkers.learning.validation import Validation, chance_accuracies, validate
from biomarkers.studies.spectra import BandPowers


@dataclass(frozen=True)
class Classification:
    """What any model's study hands to the report."""

    classes: list[str]
    validations: list[Validation[Any]]  # the result first; then baselines and published splits
    explanations: dict[str, pd.DataFrame]  # the model's own tables, by name
    directions: dict[str, Floats]  # of the channels

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        scores = [
            (
                one.name,
                one.split,
                *one.scores.segment_accuracy,
                *one.scores.subject_accuracy,
                one.scores.macro_f1,
                one.scores.auc,
                one.permutation_p,
            )
            for one in self.validations
        ]
        accuracies = product(("segment", "subject"), ("", "_low", "_high"))
        columns = ["model", "split", *(f"{unit}_accuracy{end}" for unit, end in accuracies)]
        return {
            "scores": pd.DataFrame(scores, columns=[*columns, "macro_f1", "auc", "permutation_p"]),
            "people": self.validations[0].scores.people,
        } | self.explanations


def check_groups(entries: Sequence[Entry], folds: int) -> None:
    """Before any file is read."""
    groups, subjects = np.transpose([(entry.group, entry.subject) for entry in entries])
    check_folds(groups, subjects, folds)


def examples_of(results: Sequence[Result], rows: Callable[[Result], NDArray[Any]]) -> Examples:
    """Each file's `rows`, labelled with its group."""
    parts = [rows(result) for result in results]
    about = [(result.entry.group, result.entry.subject, result.entry.file) for result in results]
    labels, subjects, files = np.repeat(about, [len(part) for part in parts], axis=0).T
    return Examples(np.concatenate(parts), labels, subjects, files)


def study_lasso(
    cohort: Cohort, preset: Preset, folds: int, permutations: int, as_published: bool
) -> Classification:
    """On the logarithm of each channel's band powers in each segment."""
    shared = cohort.shared_channels(preset)
    results = cohort.measure(BandPowers(preset))
    usable = set(shared).intersection(*(result["channels"].tolist() for result in results))
    channels = [name for name in shared if name in usable]
    bands = min((result["bands"].tolist() for result in results), key=len)

    def rows_of(result: Result) -> list[int]:
        return list(map(result["channels"].tolist().index, channels))

    examples = examples_of(results, lambda r: np.log10(r["power"][:, rows_of(r), : len(bands)]))
    check_folds(examples.labels, examples.subjects, folds)  # again: files may have failed
    by_chance = chance_accuracies(examples, fit_lasso, folds, permutations, cohort.workers)
    splits = folds_by_subject(examples, folds)
    validations = [validate("lasso", examples, fit_lasso, splits, by_chance=by_chance)]
    if as_published:
        fit, splits = (
            partial(fit_lasso, strength=PUBLISHED_STRENGTH),
            folds_as_published(examples, folds),
        )
        validations.append(validate("lasso", examples, fit, splits, optimistic=True))

    sizes, signs = shap_importances(examples, validations[0])
    shap = pd.DataFrame(
        product(examples.classes, channels, bands), columns=["group", "channel", "band"]
    )
    shap = shap.assign(mean_abs_shap=sizes.ravel(), direction=signs.ravel().astype(int))
    directions = dict(zip(channels, results[0]["directions"][rows_of(results[0])], strict=True))
    return Classification(examples.classes, validations, {"shap": shap}, directions)
