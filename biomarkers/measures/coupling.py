"""How signals go together: phase lag between nodes, and phase-amplitude coupling."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bci.signals import Floats
from biomarkers.measures.bands import Analytic, Band

WINDOW_S = 2.0  # one cycle at the foot of the delta band
PHASE_BINS = 18


def pli_across_windows(
    segments: Floats, rate_hz: float, bands: Sequence[Band]
) -> dict[str, Floats]:
    """PLI (Stam 2007) and wPLI (Vinck 2011) from the cross-spectra of half-overlapping windows.

    (segments, nodes, times) to "pli" and "wpli", each (bands, nodes, nodes).
    """
    from mne_connectivity import spectral_connectivity_epochs  # slow to import

    length = round(WINDOW_S * rate_hz)
    starts = range(0, segments.shape[-1] - length + 1, length // 2)
    windows = [segment[:, start : start + length] for segment in segments for start in starts]
    results = spectral_connectivity_epochs(
        np.array(windows),
        method=["pli", "wpli"],
        mode="fourier",
        sfreq=rate_hz,
        fmin=tuple(band.low_hz for band in bands),
        fmax=tuple(band.high_hz - 0.01 for band in bands),  # an edge belongs to the band above
        faverage=True,
        verbose="error",  # it asks for five cycles, which the paper's windows lack too
    )
    lower = {result.method: np.tril(result.get_data("dense").T.mT, -1) for result in results}
    return {method: half + half.mT for method, half in lower.items()}


def pli_within_epochs(epochs: Analytic) -> Floats:
    """PLI over each epoch's own samples: (epochs, nodes, times) to (epochs, nodes, nodes)."""
    nodes = epochs.shape[1]
    upper = np.zeros((len(epochs), nodes, nodes))
    for node in range(nodes - 1):
        lag = (epochs[:, [node]] * epochs[:, node + 1 :].conj()).imag
        upper[:, node, node + 1 :] = np.abs(np.sign(lag).mean(axis=-1))
    return upper + upper.mT


def modulation_index(slow: Analytic, fast: Analytic) -> Floats:
    """Tort's (2010) index from 0 to 1: how far amplitude, binned by phase, is from flat.

    Both are (segments, nodes, times); the result is (node of the phase, node of the amplitude).
    """
    bins = ((np.angle(np.hstack(list(slow))) + np.pi) / (2 * np.pi) * PHASE_BINS).astype(int)
    amplitude = np.abs(np.hstack(list(fast)))
    index = np.empty((len(bins), len(amplitude)))
    for node, node_bins in enumerate(bins % PHASE_BINS):
        members = np.eye(PHASE_BINS)[node_bins]
        mean = amplitude @ members / np.maximum(members.sum(axis=0), 1)
        entropy = special.entr(mean / mean.sum(axis=1, keepdims=True)).sum(axis=1)
        index[node] = 1 - entropy / np.log(PHASE_BINS)
    return index
