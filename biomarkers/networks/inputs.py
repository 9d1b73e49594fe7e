"""The cached step that turns one recording into a network's input.

For each band it gives `x_BAND`, and `lasso_BAND` for the baseline. Row for row, `conditions`
holds each segment's marker or stimulator state, and `blocks` its trial or period. Where
those are the classes, it also gives the `covariance_arrays` of the same segments.
"""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from bci.base.wording import listing
from bci.errors import InputError
from bci.sensing.channels import canonical
from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.preprocessing import Cleaned, Segments, clean
from biomarkers.measures.bands import SIX_BANDS, Band, analytic, band_pass
from biomarkers.measures.coupling import pli_within_epochs
from biomarkers.measures.covariances import covariance_arrays
from biomarkers.measures.epochs import cut_epochs
from biomarkers.measures.lobes import lobe_towards
from biomarkers.measures.sources import Head, region_signals
from biomarkers.measures.spectra import welch
from biomarkers.networks.cycles import Period, find_periods, pulse_rate_hz
from biomarkers.networks.recipe import STATES, Recipe
from biomarkers.studies.connectivity import heads_of
from biomarkers.studies.oddball import require_markers

CNN_RATE_HZ = 128
WINDOW_S, WINDOW_STRIDE_S = 2.0, 1.5  # of the ggn
_LASSO_STEP = 8  # samples that the baseline averages into one voltage
Arrays = dict[str, NDArray[Any]]


def measure_inputs(cohort: Cohort, recipe: Recipe) -> list[Result]:
    """What a file lacks is named before any is measured."""
    cohort.require_channels(recipe.channels, "Leave that file out.")
    cohort.require_channels(recipe.preset.named_reference, "Choose another --reference.")
    require_markers(cohort, recipe.markers, "Name the events with --marker.")
    for entry, header in cohort.headers.items():
        names = [*header.others, *header.channels]
        if recipe.stimulation and not spelt_as(recipe.stimulation, names):
            raise InputError(
                f"{entry.file} has no channel {recipe.stimulation}. It has: {listing(names)}. "
                "Give --stimulation a channel that picks up the pulses."
            )
    if not recipe.sources:
        return cohort.measure(Inputs(recipe))
    heads = heads_of(cohort, recipe.sources)
    cohort.notices.append(f"The nodes are {listing({head.label for head in heads.values()}, 2)}.")
    results = cohort.measure({entry: Inputs(recipe, head) for entry, head in heads.items()})
    if len({tuple(result["nodes"]) for result in results}) > 1:
        raise InputError("The anatomies give different regions. Name one for all with --anatomy.")
    return results


def spelt_as(name: str, channels: list[str]) -> str | None:
    return next(
        (own for own in channels if canonical(own).lower() == canonical(name).lower()), None
    )


@dataclass(frozen=True)
class Inputs:
    recipe: Recipe
    head: Head | None = None

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        recipe, rate_hz = self.recipe, raw.info["sfreq"]
        if too_high := [band for band in recipe.bands if band.high_hz >= rate_hz / 2]:
            raise InputError(f"At {rate_hz:g} Hz it cannot hold {too_high[0]}.")
        make = {"cnn": self._epochs, "gcn": self._graphs, "ggn": self._windows}[recipe.kind]
        cleaned, arrays = make(raw)
        count = len(arrays[f"x_{recipe.bands[0].name}"])
        usual = {
            "nodes": np.array(cleaned.channels),
            "lobes": np.array([lobe_towards(direction) for direction in cleaned.directions]),
            "conditions": np.full(count, ""),
            "blocks": np.zeros(count, int),
        }
        for name, array in arrays.items():
            usual[name] = array.astype(np.float32) if array.dtype == float else array
        return cleaned.measured(**usual)

    def _epochs(self, raw: mne.io.BaseRaw) -> tuple[Cleaned, Arrays]:
        """x is (epochs, channels, times), or (epochs, channels, channels) of PLI."""
        recipe = self.recipe
        arrays: Arrays = {}
        if recipe.markers:
            epochs = cut_epochs(raw, recipe.preset, recipe.channels, recipe.markers)
            cleaned, segments = epochs.cleaned, epochs.segments
            if recipe.conditions:
                arrays = {"conditions": epochs.labels, "blocks": segments.kept}
                arrays |= covariance_arrays(
                    cleaned.data, cleaned.channels, cleaned.rate_hz, segments
                )
        else:
            (cleaned := clean(raw, recipe.preset)).pick(recipe.channels)
            segments = cleaned.segments()
        rate_hz, length = cleaned.rate_hz, round(recipe.preset.segment_s * CNN_RATE_HZ)
        for band in recipe.bands:
            if recipe.pli:
                x = _pli(cleaned.data, rate_hz, band, segments)
                plain = x[:, *np.triu_indices(x.shape[1], 1)]
            else:
                x = segments.of(band_pass(cleaned.data, rate_hz, band))
                x = signal.resample_poly(x, length, segments.length, axis=-1, padtype="line")
                plain = _band_means(_log_spectra(x, CNN_RATE_HZ, band), band)
                if recipe.markers:
                    steps = sliding_window_view(x, _LASSO_STEP, axis=-1)[:, :, ::_LASSO_STEP]
                    plain = np.concatenate([plain, steps.mean(axis=-1)], axis=-1)
            arrays |= {f"x_{band.name}": x, f"lasso_{band.name}": plain}
        return cleaned, arrays

    def _windows(self, raw: mne.io.BaseRaw) -> tuple[Cleaned, Arrays]:
        """x is (segments, channels, windows, frequencies)."""
        (cleaned := clean(raw, self.recipe.preset)).pick(self.recipe.channels)
        rate_hz, (band,) = cleaned.rate_hz, self.recipe.bands
        segments, length = cleaned.segments().of(), round(WINDOW_S * rate_hz)
        count = int((self.recipe.preset.segment_s - WINDOW_S) / WINDOW_STRIDE_S) + 1
        starts = np.arange(count) * int(WINDOW_STRIDE_S * rate_hz)
        windows = sliding_window_view(segments, length, axis=-1)
        x = _log_spectra(windows[:, :, starts.clip(max=windows.shape[2] - 1)], rate_hz, band)
        plain = _band_means(x.mean(axis=2), band)
        return cleaned, {f"x_{band.name}": x, f"lasso_{band.name}": plain}

    def _graphs(self, raw: mne.io.BaseRaw) -> tuple[Cleaned, Arrays]:
        """x is (segments, nodes, frequencies + nodes): each node's spectrum, then its PLI."""
        recipe, preset = self.recipe, self.recipe.preset
        periods: list[Period] = []
        pulse_hz = None
        if recipe.stimulation:
            name = spelt_as(recipe.stimulation, raw.ch_names)
            trace = raw.get_data([name])[0]
            periods = find_periods(trace, raw.info["sfreq"])
            if pulse_hz := pulse_rate_hz(trace, raw.info["sfreq"], periods):
                preset = preset.model_copy(update={"notch_hz": (*preset.notch_hz, pulse_hz)})
            raw.drop_channels([name])
        cleaned = clean(raw, preset)
        arrays: Arrays = {}
        if self.head and recipe.sources:
            signals, regions = region_signals(cleaned, self.head, recipe.sources.inverse)
            arrays["nodes"] = np.array([region.name for region in regions])
            arrays["lobes"] = np.array([region.lobe for region in regions])
            arrays["directions"] = np.array([region.direction for region in regions])
        else:
            cleaned.pick(recipe.channels)
            signals = cleaned.data
        if recipe.stimulation:
            baseline, segments, labels = _sub_epochs(cleaned, periods)
            arrays |= labels | {"pulse_hz": np.array(pulse_hz or np.nan)}
            names = np.array(arrays.get("nodes", cleaned.channels)).tolist()
            arrays |= covariance_arrays(signals, names, cleaned.rate_hz, segments)
            if not pulse_hz:
                cleaned.log.notices.append("No steady pulse rate was found, so none is notched.")
        else:
            segments = cleaned.segments()
        for band in recipe.bands:
            spectra = _mean_spectra(signals, cleaned.rate_hz, band, segments)
            if recipe.stimulation:
                spectra -= _mean_spectra(signals, cleaned.rate_hz, band, baseline).mean(axis=0)
            if pulse_hz:  # what a notch leaves of the pulses would still give the state away
                hz = _bins_hz(band)
                spectra[..., np.abs(hz - pulse_hz * np.round(hz / pulse_hz).clip(min=1)) < 2] = 0
            pli = _pli(signals, cleaned.rate_hz, band, segments)
            arrays[f"x_{band.name}"] = np.concatenate([spectra, pli], axis=-1)
            arrays[f"lasso_{band.name}"] = _band_means(spectra, band)
        return cleaned, arrays


def _sub_epochs(cleaned: Cleaned, periods: list[Period]) -> tuple[Segments, Segments, Arrays]:
    """The baseline's segments, all the others, and the labels of those.

    The first off period is the baseline and is not classified. Were off segments part of their
    own baseline, they would lie nearer to it than on segments, even with no effect at all.
    """
    segment_s = cleaned.preset.segment_s
    stride_s = segment_s - cleaned.preset.overlap_s
    onsets_s = [np.arange(p.start_s, p.stop_s - segment_s + 1e-6, stride_s) for p in periods]
    blocks = np.repeat(np.arange(len(periods)), [len(own) for own in onsets_s])
    if len(blocks):
        segments = cleaned.segments(np.concatenate(onsets_s))
        blocks = blocks[segments.kept]
    states = np.array([periods[block].state for block in blocks], str)
    used = {state: np.unique(blocks[states == state]) for state in STATES}
    if len(used["off"]) < 2 or not len(used["on"]):
        raise InputError(
            f"It needs two off periods and an on period that each hold {segment_s:g} s between "
            f"their ramps, and has {len(used['off'])} and {len(used['on'])}. "
            "A shorter --segment-s may fit."
        )
    first = blocks == used["off"][0]
    labels = {"conditions": states[~first], "blocks": blocks[~first]}
    return segments[first], segments[~first], labels


def _bins_hz(band: Band) -> Floats:
    return np.arange(int(band.low_hz), int(band.high_hz) + 1, dtype=float)


def _log_spectra(data: Floats, rate_hz: float, band: Band) -> Floats:
    """Welch with 1 s windows, so that a bin's number is its frequency at any rate."""
    density = welch(data, rate_hz, window_s=1)[1][..., _bins_hz(band).astype(int)]
    return np.asarray(np.log10(density + np.finfo(float).tiny))


def _mean_spectra(signals: Floats, rate_hz: float, band: Band, segments: Segments) -> Floats:
    return np.array([_log_spectra(part, rate_hz, band) for part in segments.each(signals)])


def _pli(signals: Floats, rate_hz: float, band: Band, segments: Segments) -> Floats:
    parts = segments.each(analytic(signals, rate_hz, band))
    return np.concatenate([pli_within_epochs(part[None]) for part in parts])


def _band_means(spectra: Floats, band: Band) -> Floats:
    """The lasso's features: the mean log power in each of the six bands that `band` reaches."""
    hz = _bins_hz(band)
    places = np.searchsorted([six.low_hz for six in SIX_BANDS], hz, "right")
    return np.stack([spectra[..., places == one].mean(axis=-1) for one in np.unique(places)], -1)
