"""Telling the groups apart, for people whom the model has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bci.signals import Floats
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset
from biomarkers.learning.folds import (
    Draws,
    Examples,
    check_folds,
    folds_as_published,
    folds_by_subject,
)
from biomarkers.learning.lasso import (
    PUBLISHED_STRENGTH,
    fit_lasso,
    fit_power_lasso,
    shap_importances,
)
from biomarkers.learning.riemann import fit_riemann
from biomarkers.learning.validation import (
    Fit,
    Spread,
    Validation,
    chance_accuracies,
    validate,
    validate_draws,
)
from biomarkers.measures.bands import GAMMA, LOW_GAMMA, Band
from biomarkers.measures.covariances import COVARIANCE_BANDS
from biomarkers.studies.baselines import (
    RIEMANN,
    covariance_examples,
    covariance_step,
    examples_of,
    hold_against,
    shared_rows,
)
from biomarkers.studies.spectra import BandPowers


@dataclass(frozen=True)
class Classification:
    """What any model's study hands to the report."""

    classes: list[str]
    validations: list[Validation[Any]]  # the result first; then baselines and published splits
    explanations: dict[str, pd.DataFrame]  # the model's own tables, by name
    directions: dict[str, Floats]  # of the channels
    controls: list[Validation[Any]] = field(default_factory=list)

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
                *one.spread("segment_accuracy"),
                *one.spread("subject_accuracy"),
            )
            for one in (*self.validations, *self.controls)
        ]
        accuracies = product(("segment", "subject"), ("", "_low", "_high"))
        columns = ["model", "split", *(f"{unit}_accuracy{end}" for unit, end in accuracies)]
        columns += ["macro_f1", "auc", "permutation_p"]
        spreads = product(("segment", "subject"), Spread._fields)
        columns += [f"{unit}_accuracy_{name}" for unit, name in spreads]
        return {
            "scores": pd.DataFrame(scores, columns=columns),
            "people": self.validations[0].scores.people,
        } | self.explanations


def check_groups(entries: Sequence[Entry], folds: int) -> None:
    """Before any file is read."""
    groups, subjects = np.transpose([(entry.group, entry.subject) for entry in entries])
    check_folds(groups, subjects, folds)


@dataclass(frozen=True)
class Scoring:
    """How the user asked for a linear model to be scored."""

    folds: int = 5
    repeats: int = 5
    permutations: int = 99
    as_published: bool = False
    covariates: pd.DataFrame | None = None  # numbers, indexed by file

    def draws(self, examples: Examples) -> Draws:
        check_folds(examples.labels, examples.subjects, self.folds)  # again: files may have failed
        return [folds_by_subject(examples, self.folds, seed) for seed in range(self.repeats)]


def _scored(
    cohort: Cohort,
    name: str,
    examples: Examples,
    fits: tuple[Fit[Any], Fit[Any]],
    covariances: Sequence[Result],
    scoring: Scoring,
) -> Classification:
    """`fits` are our own, and the one for the published split."""
    draws, (fit, published) = scoring.draws(examples), fits
    main = validate_draws(name, examples, lambda _: fit, draws, cohort.workers)
    by_chance = chance_accuracies(
        examples, fit, scoring.folds, scoring.permutations, cohort.workers
    )
    baselines, controls = hold_against(
        cohort, covariances, main, examples, draws, scoring.covariates
    )
    validations = [replace(main, by_chance=by_chance), *baselines]
    if scoring.as_published:
        folds = folds_as_published(examples, scoring.folds)
        validations.append(validate(name, examples, published, folds, optimistic=True))
    return Classification(examples.classes, validations, {}, {}, controls)


def study_riemann(cohort: Cohort, preset: Preset, scoring: Scoring) -> Classification:
    """On each segment's covariance in each band. Each band is also scored alone."""
    results = cohort.measure(covariance_step(cohort, preset))
    examples = covariance_examples(results)
    found = _scored(cohort, RIEMANN, examples, (fit_riemann, fit_riemann), results, scoring)
    folds = found.validations[0].folds
    alone = {
        band: [validate(RIEMANN, replace(examples, x=examples.x[:, [at]]), fit_riemann, folds)]
        for at, band in enumerate(COVARIANCE_BANDS[: examples.x.shape[1]])
    }
    return replace(found, explanations={"bands": bands_table(alone)})


def bands_table(by_band: Mapping[Band, Sequence[Validation[Any]]]) -> pd.DataFrame:
    columns = ["band", "low_hz", "high_hz", "model", "split"]
    columns += [f"segment_accuracy{end}" for end in ("", "_low", "_high")]
    rows = [
        (
            *band,
            one.name,
            one.split,
            *one.scores.segment_accuracy,
            one.scores.macro_f1,
            one.scores.auc,
        )
        for band, validations in by_band.items()
        for one in validations
    ]
    return pd.DataFrame(rows, columns=[*columns, "macro_f1", "auc"])


def study_lasso(cohort: Cohort, preset: Preset, scoring: Scoring) -> Classification:
    """On the logarithm of each channel's band powers in each segment."""
    cohort.shared_channels(preset)
    results = cohort.measure(BandPowers(preset))
    rows = shared_rows(results, "channels")
    channels = results[0]["channels"][rows[results[0]]].tolist()
    whole = min((result["bands"].tolist() for result in results), key=len)
    slowest_hz = min(header.rate_hz for header in cohort.headers.values())
    part = [LOW_GAMMA.name] * (GAMMA.name not in whole and LOW_GAMMA.high_hz < slowest_hz / 2)
    if part:
        cohort.notices.append(
            f"The lasso has {LOW_GAMMA.low_hz}-{LOW_GAMMA.high_hz} Hz in place of gamma."
        )

    def log_powers(result: Result) -> Floats:
        powers = [result["power"][..., : len(whole)], *(result[name] for name in part)]
        return np.asarray(np.log10(np.concatenate(powers, axis=-1)[:, rows[result]]))

    examples = examples_of(results, log_powers)
    fits = fit_power_lasso, partial(fit_lasso, strength=PUBLISHED_STRENGTH)
    covariances = cohort.measure_aside("Riemann baseline", covariance_step(cohort, preset))
    found = _scored(cohort, "lasso", examples, fits, covariances, scoring)

    sizes, signs = shap_importances(examples, found.validations[0])
    shap = pd.DataFrame(
        product(examples.classes, channels, whole + part), columns=["group", "channel", "band"]
    )
    shap = shap.assign(mean_abs_shap=sizes.ravel(), direction=signs.ravel().astype(int))
    directions = dict(zip(channels, results[0]["directions"][rows[results[0]]], strict=True))
    return replace(found, explanations={"shap": shap}, directions=directions)
