"""What every classifier is held against, on its own folds.

A baseline is a simpler model that it should beat. A control holds no brain activity of interest,
and so should not tell the groups.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.preprocessing import RESTING, Preset
from biomarkers.learning.folds import Draws, Examples, carried
from biomarkers.learning.riemann import fit_logistic, fit_riemann
from biomarkers.learning.validation import Validation, validate_draws
from biomarkers.measures.covariances import COVARIANCE_BANDS, MUSCLE, Covariances

RIEMANN, COVARIATES = "riemann", "covariates alone"
AS_WELL = 0.05  # a control within this of the model's AUC separates as well
Rows = Callable[[Result], NDArray[Any]]


def examples_of(results: Sequence[Result], rows: Rows, by_file: bool = False) -> Examples:
    """Each file's `rows`, labelled with their condition, or else with the file's group."""
    parts, about = [rows(result) for result in results], []
    for result, part in zip(results, parts, strict=True):
        entry, within = result.entry, "conditions" in result
        conditions = result["conditions"] if within else [""] * len(part)
        blocks = result["blocks"] if within else [0] * len(part)
        unit = entry.file if by_file else entry.subject
        about += [
            (condition or entry.group, unit, f"{entry.file} {block}", entry.file)
            for condition, block in zip(conditions, blocks, strict=True)
        ]
    labels, units, blocks, files = np.transpose(about)
    return Examples(np.concatenate(parts), labels, units, blocks, files=files)


def shared_rows(results: Sequence[Result], array: str) -> dict[Result, list[int]]:
    """Where, in each file's `array` of channel names, are the channels that no file has lost."""
    each = {result: result[array].tolist() for result in results}
    shared = [name for name in each[results[0]] if all(name in own for own in each.values())]
    return {result: [own.index(name) for name in shared] for result, own in each.items()}


def covariance_step(cohort: Cohort, preset: Preset, channels: Sequence[str] = ()) -> Covariances:
    """Without ICA, which takes other directions out of each person's covariances."""
    shortest_s = min(header.duration_s for header in cohort.headers.values())
    segment_s = preset.segment_s if preset.segment_s >= 4 else min(RESTING.segment_s, shortest_s)
    changes = {"ica": False, "reference": preset.reference, "segment_s": max(1, segment_s)}
    preset = RESTING.model_copy(update=changes)
    return Covariances(preset, tuple(channels) or cohort.shared_channels(preset))


def covariance_examples(results: Sequence[Result], by_file: bool = False) -> Examples:
    bands = min(result["covariances"].shape[1] for result in results)
    rows = shared_rows(results, "covariance_channels")
    return examples_of(
        results, lambda one: one["covariances"][:, :bands, rows[one]][..., rows[one]], by_file
    )


def _about_files(examples: Examples, table: pd.DataFrame) -> Examples:
    return replace(examples, x=table.loc[examples.files].to_numpy(float))


def hold_against(
    cohort: Cohort,
    results: Sequence[Result],
    main: Validation[Any],
    examples: Examples,
    draws: Draws,
    covariates: pd.DataFrame | None,
) -> tuple[list[Validation[Any]], list[Validation[Any]]]:
    """The baselines and the controls. `draws` split `examples`, and `results` have covariances.

    `covariates` are numbers, indexed by file.
    """
    baselines, controls = [], []

    def validated(name: str, own: Examples, fit: Any = fit_logistic) -> list[Validation[Any]]:
        if name == main.name or not own.x.size:
            return []
        if not (moved := carried(draws, examples, own)):
            cohort.notices.append(f"Too few files are left for the comparison with {name}.")
            return []
        workers = cohort.workers if fit is fit_riemann else None
        return [replace(validate_draws(name, own, lambda _: fit, moved, workers), way=main.way)]

    if results:
        whole = covariance_examples(results, main.by_file)
        baselines += validated(RIEMANN, whole, fit_riemann)
        if whole.x.shape[1] == len(COVARIANCE_BANDS):
            slow = replace(whole, x=whole.x[:, :-1])
            baselines += validated(f"{RIEMANN} below 30 Hz", slow, fit_riemann)
        if all(result["muscle"].size for result in results):
            rows = shared_rows(results, "covariance_channels")
            muscle = examples_of(results, lambda one: one["muscle"][:, rows[one]], main.by_file)
            controls += validated(f"power above {MUSCLE.low_hz} Hz", muscle)
        if all(result["blinks"].size for result in results):
            blinks = examples_of(results, lambda one: one["blinks"], main.by_file)
            controls += validated("blinks at Fp1 and Fp2", blinks)
    if len(set(zip(examples.files, examples.labels, strict=True))) == len(set(examples.files)):
        if covariates is not None:
            baselines += validated(COVARIATES, _about_files(examples, covariates))
        lengths = {entry.file: np.log(one.duration_s) for entry, one in cohort.headers.items()}
        if np.ptp(list(lengths.values())) > np.log(1.2):
            table = pd.Series(lengths).to_frame()
            controls += validated("length of the recording", _about_files(examples, table))
    suspects = [*controls, *(one for one in baselines if one.name == COVARIATES)]
    cohort.notices += _warning(main, suspects, chance=1 / len(examples.classes))
    return baselines, controls


def _warning(main: Validation[Any], others: Sequence[Validation[Any]], chance: float) -> list[str]:
    """If one of them is clearly above chance, and about as good as the model."""
    suspects = [
        f"{one.name} (AUC {one.scores.auc:.2f})"
        for one in others
        if one.scores.auc >= main.scores.auc - AS_WELL and one.scores.segment_accuracy.low > chance
    ]
    if not suspects:
        return []
    return [
        f"Against {main.name} (AUC {main.scores.auc:.2f}), the classes separate about as well by "
        f"{' and by '.join(suspects)}. The model may have learnt that, and not the brain's state."
    ]
