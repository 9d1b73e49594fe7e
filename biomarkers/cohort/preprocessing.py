"""Each paper's preprocessing, as one routine and a preset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import mne
import numpy as np
from numpy.typing import NDArray

from bci.base.storage import Frozen
from bci.errors import InputError
from bci.sensing.channels import canonical
from bci.signals import Floats
from biomarkers.cohort.artefacts import FEWEST_CHANNELS, find_bad_channels, remove_ocular_components
from biomarkers.cohort.cache import Log, Measured
from biomarkers.cohort.recordings import (
    HEAD_CENTRE_M,
    UNITS,
    brain_channels,
    brain_kind,
    directions,
)
from biomarkers.cohort.references import compensate, egi_vertex, set_reference
from biomarkers.measures.bands import Band, band_pass

_MASTOIDS = (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10"))
_OUTLIER_RATIO = 4
FIRST = {"revision": 1}


class Preset(Frozen):
    """How to clean and cut a recording. Vary one with `model_copy(update=...)`."""

    band_hz: tuple[float, float]
    notch_hz: tuple[float, ...] = (50, 60)  # with harmonics; both, so that sites stay alike
    ica: bool = True
    reference: str  # mastoids, average, recorded, or channels with commas between
    rate_hz: float = 250  # slower files keep their rate
    segment_s: float
    overlap_s: float = 0
    # A limit on the amplitude within a band; without it, segments far above the file's median go.
    reject_uv: float | None = None
    reject_band_hz: tuple[float, float] = (1, 30)
    # A stored model keeps the revision that it learnt from. The first interpolates EGI's reference,
    # leaves CTF's compensation as it is, and does not fit a template to the head.
    revision: Literal[1, 2] = 2

    @property
    def named_reference(self) -> tuple[str, ...]:
        if self.reference in ("mastoids", "average", "recorded"):
            return ()
        return tuple(canonical(name) for name in self.reference.split(","))

    def reference_channels(self, channels: Sequence[str]) -> tuple[str, ...]:
        """Which of these become the reference, and so drop out."""
        if self.reference != "mastoids" or len(channels) < FEWEST_CHANNELS:
            return self.named_reference
        pairs = [("E57", "E100")] if "E128" in channels and "E200" not in channels else _MASTOIDS
        return next((pair for pair in pairs if set(pair) <= set(channels)), ())


RESTING = Preset(band_hz=(0.5, 75), reference="mastoids", segment_s=20)
FRONTAL = Preset(
    band_hz=(0.1, 100), reference="average", segment_s=5, reject_uv=100, reject_band_hz=(4, 30)
)
ODDBALL = Preset(band_hz=(0.1, 100), reference="mastoids", segment_s=1, reject_uv=100)
MEG = Preset(
    band_hz=(0.5, 128), ica=False, reference="average", rate_hz=256, segment_s=30, overlap_s=25
)


def as_first_released(stored: dict[str, Any]) -> dict[str, Any]:
    """What a file of version 1 holds, with its `preset` marked as of that time."""
    preset = stored.get("preset")
    return stored | {"preset": preset | FIRST} if isinstance(preset, dict) else stored


@dataclass(frozen=True)
class Segments:
    """Where the segments that passed rejection lie."""

    data: Floats
    starts: NDArray[np.intp]
    length: int
    kept: NDArray[np.intp]  # their places among the onsets that were asked for

    def of(self, data: NDArray[Any] | None = None) -> NDArray[Any]:
        """(segments, rows, times) of the cleaned data, or of anything made from it."""
        return np.stack(list(self.each(self.data if data is None else data)))

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Segments":
        return replace(self, starts=self.starts[rows], kept=self.kept[rows])

    def each(self, data: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """One at a time and without a copy, for segments that overlap much."""
        return (data[:, start : start + self.length] for start in self.starts)


@dataclass
class Cleaned:
    """A whole recording after preprocessing, in microvolts (EEG) or femtotesla (MEG)."""

    data: Floats  # (channels, times)
    channels: list[str]
    directions: Floats  # (channels, 3) from the centre of the head; NaN where unknown
    kind: str  # eeg, mag or grad
    info: mne.Info
    spoilt: NDArray[np.bool_]  # (times,) under a BAD annotation
    preset: Preset
    log: Log

    @property
    def rate_hz(self) -> float:
        return float(self.info["sfreq"])

    @property
    def si_per_unit(self) -> float:
        return UNITS[self.kind][1]

    def pick(self, channels: Sequence[str]) -> None:
        if lost := [name for name in channels if name not in self.channels]:
            raise InputError(f"No usable signal at {', '.join(lost)}.")
        rows = [self.channels.index(name) for name in channels]
        self.data, self.directions = self.data[rows], self.directions[rows]
        self.channels = list(channels)

    def segments(self, onsets_s: Floats | None = None) -> Segments:
        """Cut from the start, or at these times after it; reject, and log the count."""
        preset, total = self.preset, self.data.shape[1]
        length = round(preset.segment_s * self.rate_hz)
        if onsets_s is None:
            stride = length - round(preset.overlap_s * self.rate_hz)
            starts = np.arange(0, total - length + 1, stride)
        else:
            starts = np.round(onsets_s * self.rate_hz).astype(np.intp)
        kept = np.flatnonzero((starts >= 0) & (starts + length <= total))
        spans = [slice(start, start + length) for start in starts[kept]]
        if not spans:
            raise InputError(f"It holds no whole segment of {preset.segment_s:g} s.")
        low_hz, high_hz = preset.reject_band_hz
        band = Band("rejection", low_hz, min(high_hz, 0.45 * self.rate_hz))
        size = np.abs(band_pass(self.data, self.rate_hz, band))
        peaks = np.array([size[:, span].max(axis=1) for span in spans])
        fixed = preset.reject_uv if self.kind == "eeg" else None
        loud = (peaks > (fixed or _OUTLIER_RATIO * np.median(peaks, axis=0))).any(axis=1)
        kept = kept[~loud & np.array([not self.spoilt[span].any() for span in spans])]
        self.log.segments, self.log.rejected_segments = len(kept), len(starts) - len(kept)
        if not len(kept):
            limit = f"over {fixed:g} uV" if fixed else "outliers"
            raise InputError(f"All {len(starts)} segments are {limit} or marked bad.")
        return Segments(self.data, starts[kept], length, kept)

    def measured(self, **arrays: NDArray[Any]) -> Measured:
        """A step's result. It always has `channels` and their `directions`."""
        sensors = {"channels": np.array(self.channels), "directions": self.directions}
        return Measured(sensors | arrays, self.log)


def clean(raw: mne.io.BaseRaw, preset: Preset) -> Cleaned:
    """Resample, filter, repair bad channels, remove eye movements and re-reference.

    `raw` is used up: read markers and other channels from it first.
    """
    log, kind = Log(), brain_kind(raw)
    if raw.duration < preset.segment_s:
        raise InputError(f"It lasts {raw.duration:.3g} s, and a segment {preset.segment_s:g} s.")
    raw.pick([kind, "eog", "ref_meg"], exclude=()).load_data()
    channels, vertex, log.reference = brain_channels(raw), None, "recorded"
    if preset.revision > 1 and kind != "eeg":
        log.reference = compensate(raw)
    elif preset.revision > 1 and preset.reference != "recorded":
        vertex = egi_vertex(raw)
    spoilt_s = _mend_missing_samples(raw)
    _filter(raw, preset)

    found = [channels[row] for row in find_bad_channels(raw.get_data(channels), raw.info["sfreq"])]
    bad = {*found, *raw.info["bads"]} - {vertex}
    log.bad_channels = [name for name in channels if name in bad]
    if len(log.bad_channels) > len(channels) / 3:
        raise InputError(f"{len(log.bad_channels)} of its {len(channels)} channels are bad.")
    raw.info["bads"] = list(log.bad_channels)
    if preset.ica:
        log.ocular_components = remove_ocular_components(raw, kind)
        if log.ocular_components is None:
            log.notices.append("No ICA: too few channels, or none near the eyes.")
    if log.bad_channels:
        if len(channels) >= FEWEST_CHANNELS and not np.isnan(directions(raw.info, channels)).any():
            raw.interpolate_bads(origin=HEAD_CENTRE_M)
        else:
            log.notices.append("Bad channels were dropped: too few positions to interpolate from.")
            raw.drop_channels(log.bad_channels)

    if kind == "eeg":
        # Against their own average, two channels are mirror images with no asymmetry left.
        average = preset.reference != "recorded" and len(channels) >= FEWEST_CHANNELS
        log.reference = set_reference(raw, preset.reference_channels(channels), average)
        if log.reference == "average" and preset.reference == "mastoids":
            log.notices.append(
                "Re-referenced to the average, since there is no pair of mastoid or ear channels. "
                "If the ears were the recording's reference, --reference recorded keeps them."
            )

    channels = [name for name in channels if name in raw.ch_names]
    spoilt = np.zeros(raw.n_times, bool)
    for start_s, stop_s in spoilt_s:
        spoilt[max(0, int(start_s * raw.info["sfreq"])) : int(stop_s * raw.info["sfreq"]) + 1] = 1
    data = raw.get_data(channels) / UNITS[kind][1]
    info = raw.pick([kind, "ref_meg"]).info
    return Cleaned(data, channels, directions(info, channels), kind, info, spoilt, preset, log)


def _mend_missing_samples(raw: mne.io.BaseRaw) -> list[tuple[float, float]]:
    """Bridge NaN, which a filter would spread. Returns those spans and the ones marked bad."""
    spans_s = [
        (mark["onset"] - raw.first_time, mark["onset"] - raw.first_time + mark["duration"])
        for mark in raw.annotations
        if mark["description"].lower().startswith("bad")
    ]
    missing = np.zeros(raw.n_times, bool)

    def bridge(trace: Floats) -> Floats:
        known = np.isfinite(trace)
        if known.all():
            return trace
        if known.mean() < 0.5:
            return np.zeros_like(trace)  # flat, so it is found as a bad channel
        missing[~known] = True
        return np.asarray(np.interp(raw.times, raw.times[known], trace[known]))

    raw.apply_function(bridge, picks="all")
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    return spans_s + [(start, stop) for start, stop in edges / raw.info["sfreq"]]


def _filter(raw: mne.io.BaseRaw, preset: Preset) -> None:
    if raw.info["sfreq"] > preset.rate_hz:
        raw.resample(preset.rate_hz)  # first, which makes all that follows cheaper
    nyquist_hz = raw.info["sfreq"] / 2
    low_hz, high_hz = preset.band_hz
    raw.filter(low_hz, high_hz if high_hz < nyquist_hz else None, picks="all")
    harmonics = {hz for base in preset.notch_hz for hz in np.arange(base, nyquist_hz - 2, base)}
    for notch_hz in sorted(harmonics):  # one at a time, because notches may overlap
        raw.notch_filter(notch_hz, picks="all", notch_widths=1, trans_bandwidth=1)
