"""Front ends: how one modality's samples become features. A model stores its own."""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bci.decoding import eeg_features, sc_features
from bci.decoding.arrays import Array
from bci.decoding.filters import Bank, Fir
from bci.decoding.windows import EegWindows, ScWindows
from bci.signals import Floats
from bci.storage import Frozen

Extract = Callable[[Floats], Floats | None]  # a window's features, or None for an artefact


class ClassicEeg(Frozen):
    """The published EEG features."""

    kind: Literal["classic"] = "classic"
    channels: tuple[str, ...] = Field(min_length=1)
    rate_hz: float = Field(ge=100, le=20_000)
    window_s: float = Field(ge=0.5, le=10)
    taps: Array
    reject_uv: float

    def names(self) -> list[tuple[str, ...]]:
        """For each feature, its kind and then its channels."""
        return [(name, channel) for channel in self.channels for name in eeg_features.NAMES]

    def windows(self, gap_s: float) -> EegWindows:
        count = len(self.channels)
        return EegWindows(Fir(self.taps.unpack(), count), count, self.rate_hz, self.window_s, gap_s)

    def extractor(self) -> Extract:
        def extract(window: Floats) -> Floats | None:
            if np.ptp(window[0], axis=1).max() > self.reject_uv:
                return None
            return eeg_features.eeg_features(window[0], self.rate_hz).ravel()

        return extract


class Skin(Frozen):
    """Skin conductance: the published features, or the phasic ones."""

    kind: Literal["classic", "phasic"]
    rate_hz: float = Field(gt=0)  # of the calibration; any other rate fits too
    window_s: float = Field(2.0, ge=1, le=10)
    sections: Array
    reject_us: float

    @model_validator(mode="after")
    def _is_a_filter(self) -> Self:
        if self.sections.shape[1:] != (6,):
            raise ValueError("the filter is not in second-order sections")
        return self

    def names(self) -> list[tuple[str, ...]]:
        names = sc_features.NAMES if self.kind == "classic" else sc_features.PHASIC_NAMES
        return [(name,) for name in names]

    def windows(self, rate_hz: float, start_s: float) -> ScWindows:
        return ScWindows(Bank([self.sections.unpack()], 1), rate_hz, self.window_s, start_s)

    def extractor(self) -> Extract:
        classic = self.kind == "classic"
        features = sc_features.sc_features if classic else sc_features.phasic_features
        return lambda window: None if np.ptp(window) > self.reject_us else features(window[0, 0])
