"""One recording's mean EEG and skin conductance responses to brief stimuli."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from bci.decoding import eeg_features
from bci.signals import Signal

EPOCH_S = (-1.0, 1.2)
STIMULUS_S = (-0.01, 0.13)  # the pulses' artefact is bridged by a straight line before filtering
MEDIAN_S = 0.02  # a running median removes the spikes of TENS; every condition gets it
EVOKED_S = (0.15, 0.55)
BEFORE_S, AFTER_S = (-0.6, -0.1), (0.3, 0.8)  # the paper's 500 ms windows
BAND_HZ = (1, 30)
REJECT_UV = 150.0  # the paper's limits
REJECT_US = 10.0
SC_S = (0.5, 5.0)
LEAST_TRIALS = 5
# The features that the paper found to differ with pain. Powers turn from logarithms into dB.
FEATURES = {
    "alpha": ("alpha power", 10 / np.log(10)),
    "beta": ("beta power", 10 / np.log(10)),
    "spectral_entropy": ("spectral entropy", 1.0),
    "fractal_dimension": ("Higuchi dimension", 1.0),
}


def eeg_responses(eeg: Signal, onsets_s: Sequence[float]) -> tuple[dict[str, float], int]:
    """The measures, averaged over channels and clean trials, and the number of those trials."""
    offsets = np.arange(*(round(edge_s * eeg.rate_hz) for edge_s in EPOCH_S))
    times_s = offsets / eeg.rate_hz

    def within(span_s: tuple[float, float]) -> slice:
        return slice(*np.searchsorted(times_s, span_s))

    sections = signal.butter(4, BAND_HZ, "band", fs=eeg.rate_hz, output="sos")
    blank, columns = within(STIMULUS_S), [eeg_features.NAMES.index(n) for n, _ in FEATURES.values()]
    epochs, changes = [], []
    for onset_s in onsets_s:
        rows = np.searchsorted(eeg.times_s, onset_s) + offsets
        if rows[0] < 0 or rows[-1] >= len(eeg.times_s):
            continue
        if np.abs(eeg.times_s[rows] - onset_s - times_s).max() > 0.1:  # samples were lost
            continue
        raw = eeg.samples[rows].astype(np.float64)
        raw = ndimage.median_filter(raw, (int(MEDIAN_S * eeg.rate_hz) | 1, 1), mode="mirror")
        raw[blank] = np.linspace(raw[blank.start], raw[blank.stop], blank.stop - blank.start)
        epoch = signal.sosfiltfilt(sections, raw, axis=0).T
        spans_uv = np.ptp(epoch[:, within((BEFORE_S[0], AFTER_S[1]))], axis=1)
        if not (spans_uv.min() > 0.1 and spans_uv.max() <= REJECT_UV):
            continue
        before, after = (
            eeg_features.eeg_features(np.ascontiguousarray(epoch[:, within(span_s)]), eeg.rate_hz)
            for span_s in (BEFORE_S, AFTER_S)
        )
        epochs.append(epoch.mean(axis=0))
        changes.append((after - before)[:, columns].mean(axis=0))
    if len(epochs) < LEAST_TRIALS:
        return {}, len(epochs)
    means = np.mean(changes, axis=0) * [scale for _, scale in FEATURES.values()]
    evoked = float(np.ptp(np.mean(epochs, axis=0)[within(EVOKED_S)]))
    return {"evoked": evoked} | dict(zip(FEATURES, means.tolist(), strict=True)), len(epochs)


def sc_responses(sc: Signal, onsets_s: Sequence[float]) -> dict[str, float]:
    """The mean of each trial's largest rise from a trough, in microsiemens."""
    rises_us = []
    for onset_s in onsets_s:
        values = sc.samples[slice(*np.searchsorted(sc.times_s, np.add(onset_s, SC_S))), 0]
        if len(values) > 0.6 * (SC_S[1] - SC_S[0]) * sc.rate_hz and np.ptp(values) <= REJECT_US:
            rises_us.append((values - np.minimum.accumulate(values)).max())
    return {"sc": float(np.mean(rises_us))} if len(rises_us) >= LEAST_TRIALS else {}
