"""The 20 features of Ryu et al. (2024), from Fp1 and Fp2."""

from dataclasses import dataclass
from itertools import product

import mne
import numpy as np
from PyEMD import EMD

from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.preprocessing import Preset, clean
from biomarkers.measures.bands import THETA, Band, analytic, band_pass, below_nyquist
from biomarkers.measures.coupling import modulation_index

CHANNELS = ("Fp1", "Fp2")
_ALPHA = Band("alpha", 8, 12)
POWER_BANDS = (THETA, _ALPHA, Band("beta", 12, 30), Band("gamma", 30, 50))
PHASE_BANDS = (THETA, _ALPHA, Band("low_beta", 12, 17), Band("high_beta", 18, 30))
AMPLITUDE_BANDS = (Band("low_gamma", 30, 50), Band("high_gamma", 70, 90))
FEATURES = (
    *(f"{band.name}_{part}" for band in POWER_BANDS for part in ("fp1", "fp2", "asymmetry")),
    *(f"{a.name}_{b.name}_pac_asymmetry" for a, b in product(PHASE_BANDS, AMPLITUDE_BANDS)),
)
# The paper correlates these with the rating too, and keeps them out of its models.
COUPLINGS = tuple(
    f"{slow.name}_{fast.name}_pac_{channel.lower()}"
    for slow, fast, channel in product(PHASE_BANDS, AMPLITUDE_BANDS, CHANNELS)
)


def remove_baseline(trace: Floats) -> Floats:
    """Subtract the trend that empirical mode decomposition leaves as its residue."""
    decomposition = EMD(FIXE=5)  # a fixed number of siftings bounds the time
    with np.errstate(divide="ignore", invalid="ignore"):
        decomposition.emd(trace)
    return np.asarray(trace - decomposition.get_imfs_and_residue()[1])


def frontal_features(segments: Floats, rate_hz: float, notices: list[str]) -> dict[str, float]:
    """From (segments, Fp1 and Fp2, times). "Power" is the paper's: the mean rectified signal."""
    segments = np.apply_along_axis(remove_baseline, -1, segments)
    features = {}
    for band in below_nyquist(POWER_BANDS, rate_hz, notices):
        left, right = np.abs(band_pass(segments, rate_hz, band)).mean(axis=(0, 2))
        features[f"{band.name}_fp1"], features[f"{band.name}_fp2"] = left, right
        features[f"{band.name}_asymmetry"] = np.log(right / left)
    for fast in below_nyquist(AMPLITUDE_BANDS, rate_hz, notices):
        envelope = analytic(segments, rate_hz, fast)
        for slow in PHASE_BANDS:
            name, phase = f"{slow.name}_{fast.name}_pac", analytic(segments, rate_hz, slow)
            left, right = modulation_index(phase, envelope).diagonal()
            features[f"{name}_asymmetry"] = np.log(right / left)
            # By segment: over a whole recording the index falls with its length.
            each = map(modulation_index, phase[:, None], envelope[:, None])
            features[f"{name}_fp1"], features[f"{name}_fp2"] = np.mean([*each], axis=0).diagonal()
    return features


@dataclass(frozen=True)
class FrontalFeatures:
    """A file's `features`: `FEATURES`, then `COUPLINGS`; NaN where its rate is too low."""

    preset: Preset

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        cleaned = clean(raw, self.preset)
        cleaned.pick(CHANNELS)
        if repaired := [name for name in CHANNELS if name in cleaned.log.bad_channels]:
            cleaned.log.notices.append(f"{' and '.join(repaired)} had to be interpolated.")
        found = frontal_features(cleaned.segments().of(), cleaned.rate_hz, cleaned.log.notices)
        values = [found.get(name, np.nan) for name in (*FEATURES, *COUPLINGS)]
        return cleaned.measured(features=np.array(values))
