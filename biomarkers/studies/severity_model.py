"""A stored severity model, and its use on new people."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from bci.base.storage import Stored
from bci.base.wording import listing
from bci.errors import InputError
from biomarkers.cohort.files import Cohort
from biomarkers.cohort.preprocessing import FIRST, FRONTAL, Preset, as_first_released
from biomarkers.learning.regressors import Regressor
from biomarkers.measures.frontal import CHANNELS, COUPLINGS, FEATURES, FrontalFeatures

FAR_SPREADS = 4


def measure_features(cohort: Cohort, preset: Preset) -> pd.DataFrame:
    """A row a file: its subject as the index, the 20 features, and the coupling by channel."""
    cohort.require_channels(CHANNELS, "The features need Fp1 and Fp2: leave such files out.")
    cohort.require_channels(preset.named_reference, "Choose another --reference.")
    results = cohort.measure(FrontalFeatures(preset))
    subjects = pd.Index([result.entry.subject for result in results], name="subject")
    return pd.DataFrame(
        [result["features"] for result in results], subjects, [*FEATURES, *COUPLINGS]
    )


class SeverityModel(Stored):
    FORMAT = "pain-bci severity model"
    VERSION = 2

    target: str
    features: list[str]
    regressor: Regressor
    preset: Preset | None  # None where the features came in a table
    setups: list[str] = Field(default_factory=list)  # the training files' sensors and references
    source: str = ""  # what the training data came from
    people: int
    nested_r2: float
    nested_mae: float

    @classmethod
    def upgraded(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        return as_first_released(data) if version == 1 else data

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.features) != len(self.regressor.mean):
            raise ValueError("its features do not match its model")
        return self

    def predict_recordings(self, cohort: Cohort) -> pd.DataFrame:
        """They are preprocessed as the training cohort was."""
        if foreign := [name for name in self.features if name not in FEATURES + COUPLINGS]:
            raise InputError(
                f"The model was trained on a table, and {listing(foreign)} cannot be computed "
                "from a recording. Give a table with those columns as --features."
            )
        if self.preset is None:
            cohort.notices.append(
                "The model was trained on a table; default preprocessing is assumed."
            )
        # Such a model stores no preset, so it stays with the first, and its predictions with it.
        features = measure_features(cohort, self.preset or FRONTAL.model_copy(update=FIRST))
        cohort.require_setups(self.setups)
        files = [result.entry.file for result in cohort.results]
        return self.predict(features, files, cohort.notices)

    def predict(
        self, features: pd.DataFrame, files: Sequence[str], notices: list[str]
    ) -> pd.DataFrame:
        """For rows indexed by subject: `predicted`, and what a reader needs to weigh it."""
        if missing := [name for name in self.features if name not in features]:
            raise InputError(
                f"The model needs the features {listing(missing)}. Found: {listing(features)}. "
                "Give a table that has them with --features."
            )
        x = features[self.features].to_numpy(float)
        known = np.isfinite(x).all(axis=1)
        if not known.any():
            raise InputError(
                f"The model needs {listing(self.features)}, and nothing given has them all. "
                "A recording's rate must be over twice each band's upper edge."
            )
        predicted = np.full(len(x), np.nan)
        predicted[known] = self.regressor.predict(x[known])
        far = (np.abs(self.regressor.standardised(x)) > FAR_SPREADS).any(axis=1)
        if self.nested_r2 <= 0:
            notices.append(
                f"This model did no better than the cohort's mean (nested R2 {self.nested_r2:.2f}),"
                " so its predictions say nothing about pain."
            )
        if not known.all():
            notices.append(f"No prediction for {listing(features.index[~known])}: features lack.")
        if far.any():
            notices.append(
                f"Features far outside the training cohort's, so not to be trusted: "
                f"{listing(features.index[far].unique())}."
            )
        about = {"target": self.target, "model_nested_r2": self.nested_r2, "out_of_range": far}
        about["model_source"] = self.source
        return pd.DataFrame(
            {"subject": features.index, "file": files, "predicted": predicted} | about
        )
