"""Front ends: how one modality's samples become features. A model stores its own."""

from abc import abstractmethod
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Literal, Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen
from bci.decoding import eeg_features, sc_features
from bci.decoding.arrays import Array
from bci.decoding.filters import Bank, Filter, Fir
from bci.decoding.tangent import TangentSpace, covariances
from bci.decoding.windows import EegWindows, ScWindows, peak_to_peak
from bci.signals import Floats

Extract = Callable[[Floats], Floats | None]  # a window's features, or None for an artefact


class Front(Frozen):
    rate_hz: float = Field(gt=0, le=100_000)
    window_s: float = Field(ge=0.5, le=10)

    @abstractmethod
    def names(self) -> list[tuple[str, ...]]:
        """For each feature, its kind and then its channels."""

    @abstractmethod
    def extractor(self) -> Extract: ...


class EegFront(Front):
    channels: tuple[str, ...] = Field(min_length=1)
    rate_hz: float = Field(ge=100, le=100_000)

    @abstractmethod
    def new_filter(self) -> Filter: ...

    def windows(self, gap_s: float) -> EegWindows:
        return EegWindows(self.new_filter(), len(self.channels), self.rate_hz, self.window_s, gap_s)


class ClassicEeg(EegFront):
    """The published EEG features."""

    kind: Literal["classic"] = "classic"
    taps: Array
    reject_uv: float

    def names(self) -> list[tuple[str, ...]]:
        return [(name, channel) for channel in self.channels for name in eeg_features.NAMES]

    def new_filter(self) -> Filter:
        return Fir(self.taps.unpack().ravel(), len(self.channels))

    def extractor(self) -> Extract:
        def extract(window: Floats) -> Floats | None:
            if not peak_to_peak(window).max() <= self.reject_uv:
                return None
            return eeg_features.eeg_features(window[0], self.rate_hz).ravel()

        return extract


class TangentEeg(EegFront):
    """Band covariances in tangent space.

    The first filters are decoded, one for each of `bands`. The others only watch for artefacts.
    """

    kind: Literal["tangent"] = "tangent"
    bands: tuple[str, ...] = Field(min_length=1)
    sections: Array  # (filters, sections, 6)
    limits_uv: Array  # (watching filters, channels), peak to peak
    whiteners: Array  # (bands, channels, channels)
    shrinkage: float = Field(gt=0, lt=1)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        bands, channels, filters = len(self.bands), len(self.channels), self.sections.shape
        if (
            filters[2:] != (6,)
            or self.limits_uv.shape != (filters[0] - bands, channels)
            or self.whiteners.shape != (bands, channels, channels)
        ):
            raise ValueError("the arrays' shapes disagree")
        return self

    def names(self) -> list[tuple[str, ...]]:
        pairs = list(combinations_with_replacement(self.channels, 2))
        return [(band, *pair) for band in self.bands for pair in pairs]

    def new_filter(self) -> Filter:
        return Bank(self.sections.unpack(), len(self.channels))

    def extractor(self) -> Extract:
        bands, limits_uv = len(self.bands), self.limits_uv.unpack()
        space = TangentSpace(self.whiteners.unpack(), self.shrinkage)

        def extract(window: Floats) -> Floats | None:
            if not (peak_to_peak(window[bands:]) <= limits_uv).all():
                return None
            return space(covariances(window[:bands]))

        return extract


class Skin(Front):
    """Skin conductance: the published features, or the phasic ones. Any rate fits."""

    kind: Literal["classic", "phasic"]
    window_s: float = Field(ge=1, le=10)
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
        return lambda window: (
            features(window[0, 0]) if peak_to_peak(window)[0, 0] <= self.reject_us else None
        )
