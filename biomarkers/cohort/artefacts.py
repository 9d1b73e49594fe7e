"""Finding bad channels and eye movements."""

import warnings

import mne
import numpy as np
from scipy import signal, stats

from bci.signals import Floats
from biomarkers.measures.bands import Band, band_pass

FEWEST_CHANNELS = 8  # with fewer, channels cannot vouch for each other
_OCULAR = Band("ocular", 1, 10)


def find_bad_channels(data: Floats, rate_hz: float) -> list[int]:
    """Rows that are flat, loud across the spectrum, or unlike all others (after PREP, 2015).

    Loudness is the mean logarithm of the median spectrum, which blinks and a strong rhythm
    hardly move.
    """
    size = np.median(np.abs(data), axis=1)
    bad = size <= 1e-3 * np.median(size)
    alive = np.flatnonzero(~bad)
    if len(alive) >= FEWEST_CHANNELS:
        hz, density = signal.welch(data[alive], rate_hz, nperseg=round(rate_hz), average="median")
        level = np.log(density[:, (hz >= 1) & (hz <= 40)]).mean(axis=1) / 2
        likeness = np.abs(np.corrcoef(data[alive]) - np.eye(len(alive))).max(axis=1)
        lonely = (likeness < 0.3) & (np.median(likeness) > 0.8)
        bad[alive] = (level - np.median(level) > np.log(5)) | lonely
    return np.flatnonzero(bad).tolist()


def _eye_traces(raw: mne.io.BaseRaw, kind: str) -> Floats | None:
    """The EOG, or else the foremost electrodes for blinks and F7 - F8 for glances."""
    if "eog" in raw:
        return np.asarray(raw.get_data("eog"))
    if kind != "eeg":
        return None
    good = [channel for channel in raw.info["chs"] if channel["ch_name"] not in raw.info["bads"]]
    front_m = {channel["ch_name"]: channel["loc"][1] for channel in good}
    foremost = sorted((name for name in front_m if front_m[name] > 0.07), key=front_m.__getitem__)
    traces = [raw.get_data(foremost[-3:]).mean(axis=0)] if foremost else []
    if {"F7", "F8"} <= front_m.keys():
        traces.append(np.subtract(*raw.get_data(["F7", "F8"])))
    return np.array(traces) if traces else None


def remove_ocular_components(raw: mne.io.BaseRaw, kind: str) -> int | None:
    """Remove independent components that follow the eyes, and count them; None if it cannot.

    Some component always resembles a frontal electrode, so without an EOG it must also be
    as spiky as blinks are. Otherwise frontal brain activity would go.
    """
    eyes = _eye_traces(raw, kind)
    good = len(raw.get_channel_types(kind)) - len(raw.info["bads"])
    if eyes is None or good < FEWEST_CHANNELS:
        return None
    rate_hz = raw.info["sfreq"]
    steady = raw.copy().filter(1, None, method="iir")  # drifts would take up the components
    rank = np.linalg.matrix_rank(np.cov(steady.get_data(kind, exclude="bads")), rtol=1e-8)
    ica = mne.preprocessing.ICA(min(int(rank), 20), rng=0, max_iter=100, fit_params={"tol": 1e-3})
    with warnings.catch_warnings():
        # Near-Gaussian components never settle; the ocular ones do so in the first rounds.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit(steady, picks=kind, decim=max(1, round(rate_hz / 60)))
    sources = band_pass(ica.get_sources(steady).get_data(), rate_hz, _OCULAR)
    both = np.corrcoef(sources, band_pass(eyes, rate_hz, _OCULAR))
    likeness = np.nan_to_num(np.abs(both[: len(sources), len(sources) :])).max(axis=1)
    ocular = likeness > 0.5
    if "eog" not in raw:
        ocular &= stats.kurtosis(sources, axis=1) > 2
    if ocular.any():
        ica.apply(raw, exclude=np.flatnonzero(ocular).tolist())
    return int(ocular.sum())
