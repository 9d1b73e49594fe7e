"""Epochs around the tones of an oddball task."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from bci.errors import InputError
from bci.signals import Floats
from biomarkers.cohort.preprocessing import Cleaned, Preset, Segments, clean
from biomarkers.cohort.recordings import markers
from biomarkers.measures.bands import BETA, THETA, Band, analytic
from biomarkers.measures.coupling import pli_within_epochs

BEFORE_S = 0.2
P300_MS = (250, 500)
BANDS = (
    Band("wide", 1, 45), Band("delta", 1, 4), THETA, Band("alpha", 8, 13), BETA,
    Band("gamma", 30, 45),
)  # fmt: skip


@dataclass(frozen=True)
class Epochs:
    """The epochs that passed rejection."""

    cleaned: Cleaned
    segments: Segments
    labels: NDArray[np.str_]  # each one's marker

    @property
    def times_ms(self) -> Floats:
        return 1000 * (np.arange(self.segments.length) / self.cleaned.rate_hz - BEFORE_S)

    def voltages(self, low_pass_hz: float = 30) -> Floats:
        """(epochs, channels, times), less the mean before the tone."""
        data, rate_hz = self.cleaned.data, self.cleaned.rate_hz
        if low_pass_hz < rate_hz / 2:
            data = mne.filter.filter_data(data, rate_hz, None, low_pass_hz)
        epochs = self.segments.of(data)
        return np.asarray(epochs - epochs[..., self.times_ms < 0].mean(axis=-1, keepdims=True))

    def pli(self, band: Band, marker: str | None = None) -> Floats:
        """(epochs, channels, channels), for all epochs or for one marker's."""
        epochs = self.segments.of(analytic(self.cleaned.data, self.cleaned.rate_hz, band))
        return pli_within_epochs(epochs[self.labels == marker] if marker else epochs)


def cut_epochs(
    raw: mne.io.BaseRaw, preset: Preset, channels: Sequence[str], wanted: Sequence[str]
) -> Epochs:
    """An epoch for each of the `wanted` markers, from 0.2 s before it."""
    tones = [marker for marker in markers(raw) if marker.text in wanted]
    cleaned = clean(raw, preset)
    cleaned.pick(channels)
    segments = cleaned.segments(np.array([tone.time_s for tone in tones]) - BEFORE_S)
    labels = np.array([tone.text for tone in tones])[segments.kept]
    if lost := [text for text in wanted if text not in labels]:
        raise InputError(f"No epoch of marker {lost[0]} passed rejection.")
    return Epochs(cleaned, segments, labels)


def in_window(times_ms: Floats, window_ms: tuple[float, float]) -> NDArray[np.bool_]:
    return (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])


def p300(
    times_ms: Floats, difference: Floats, window_ms: tuple[float, float]
) -> tuple[float, float]:
    """The mean amplitude in the window, and the latency of the largest value there.

    The largest value is no amplitude: it is above zero in noise, and grows with fewer epochs.
    """
    inside = in_window(times_ms, window_ms)
    return float(difference[inside].mean()), float(times_ms[inside][difference[inside].argmax()])
