"""Front ends: how one modality's samples become features. A model stores its own."""

from abc import abstractmethod
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Literal, Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen
from bci.decoding import eeg_features, sc_features
from bci.decoding.arrays import Array
from bci.decoding.cap import Cap, MendedWindows, Mender
from bci.decoding.filters import Bank, Filter, Fir
from bci.decoding.sc_windows import ScLevelWindows, ScWindows
from bci.decoding.tangent import TangentSpace, covariances
from bci.decoding.windows import EegWindows, peak_to_peak
from bci.signals import Floats

Extract = Callable[[Floats], Floats | None]  # a window's features, or None for an artefact
EVOKED_HZ = 40


class Front(Frozen):
    rate_hz: float = Field(gt=0, le=100_000)
    window_s: float = Field(ge=0.5, le=10)

    @abstractmethod
    def names(self) -> list[tuple[str, ...]]:
        """For each feature, its kind and then its channels."""

    @abstractmethod
    def extractor(self) -> Extract:
        """A new one for each stream, since it may remember the windows so far."""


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


class BandEeg(EegFront):
    """EEG in bands, with learnt artefact limits.

    The first filters are decoded, one for each of `bands`. The others only watch for artefacts.
    """

    bands: tuple[str, ...] = Field(min_length=1)
    sections: Array  # (filters, sections, 6)
    limits_uv: Array  # (watching filters, channels), peak to peak
    whiteners: Array  # (bands, channels, channels)
    cap: Cap | None = None  # without it, every channel is needed

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        bands, channels, filters = len(self.bands), len(self.channels), self.sections.shape
        if (
            filters[2:] != (6,)
            or self.limits_uv.shape != (filters[0] - bands, channels)
            or self.whiteners.shape != (bands, channels, channels)
            or (self.cap and not self.cap.fits(filters[0], channels))
        ):
            raise ValueError("the arrays' shapes disagree")
        return self

    def new_filter(self) -> Filter:
        return Bank(self.sections.unpack(), len(self.channels))

    def windows(self, gap_s: float) -> EegWindows:
        if self.cap is None:
            return super().windows(gap_s)
        mender = Mender(self.cap, self.whiteners.unpack(), self.limits_uv.unpack())
        return MendedWindows(self.new_filter(), self.rate_hz, self.window_s, gap_s, mender)

    def _within_limits(self, features: Callable[[Floats], Floats]) -> Extract:
        bands, limits_uv = len(self.bands), self.limits_uv.unpack()
        return lambda window: (
            features(window[:bands]) if (peak_to_peak(window[bands:]) <= limits_uv).all() else None
        )


class TangentEeg(BandEeg):
    """Band covariances in tangent space."""

    kind: Literal["tangent"] = "tangent"
    shrinkage: float = Field(gt=0, lt=1)

    def names(self) -> list[tuple[str, ...]]:
        pairs = list(combinations_with_replacement(self.channels, 2))
        return [(band, *pair) for band in self.bands for pair in pairs]

    def extractor(self) -> Extract:
        space = TangentSpace(self.whiteners.unpack(), self.shrinkage)
        return self._within_limits(lambda window: space(covariances(window)))


class EvokedEeg(BandEeg):
    """The slow waveform itself, in which a brief stimulus leaves an evoked potential."""

    kind: Literal["evoked"] = "evoked"

    def names(self) -> list[tuple[str, ...]]:
        return [(self.bands[0], channel) for channel in self.channels for _ in self._picks()]

    def extractor(self) -> Extract:
        picks = self._picks()
        return self._within_limits(lambda window: window[0].take(picks, axis=1).ravel())

    def _picks(self) -> list[int]:
        """The samples that are kept, counted back from the window's end."""
        ages = reversed(range(round(self.window_s * EVOKED_HZ) - 1))
        return [-1 - round(age * self.rate_hz / EVOKED_HZ) for age in ages]


class Skin(Front):
    """Skin conductance: the published features, or those of a response. Any rate fits."""

    kind: Literal["classic", "phasic", "slopes"]
    window_s: float = Field(ge=1, le=10)
    sections: Array
    reject_us: float

    @model_validator(mode="after")
    def _is_a_filter(self) -> Self:
        if self.sections.shape[1:] != (6,):
            raise ValueError("the filter is not in second-order sections")
        if self.kind == "slopes" and self.window_s != sc_features.SLOPES_WINDOW_S:
            raise ValueError("the window does not fit the features")
        return self

    def names(self) -> list[tuple[str, ...]]:
        names = {
            "classic": sc_features.NAMES,
            "phasic": sc_features.PHASIC_NAMES,
            "slopes": sc_features.SLOPES_NAMES,
        }
        return [(name,) for name in names[self.kind]]

    def windows(self, rate_hz: float, start_s: float) -> ScWindows:
        kind = ScLevelWindows if self.kind == "slopes" else ScWindows
        return kind(Bank([self.sections.unpack()], 1), rate_hz, self.window_s, start_s)

    def extractor(self) -> Extract:
        by_kind: dict[str, Callable[[Floats], Floats]] = {
            "classic": sc_features.sc_features,
            "phasic": sc_features.phasic_features,
            "slopes": sc_features.Slopes(),
        }
        features = by_kind[self.kind]
        return lambda window: (
            features(window[0, 0]) if peak_to_peak(window)[0, 0] <= self.reject_us else None
        )
