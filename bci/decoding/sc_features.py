"""Features of a band-passed skin conductance window, on its 10 Hz grid."""

import numpy as np

from bci.decoding.kernel import kernel
from bci.decoding.sc_windows import SC_GRID_HZ
from bci.signals import Floats

NAMES = (
    "mean", "maximum", "median", "SD", "variance", "IQR", "RMS", "range", "slope",
    "mean absolute deviation", "area",
)  # fmt: skip
PHASIC_NAMES = ("rise", "steepest rise", "change", "recent change")
SLOPES_WINDOW_S = 4.0
_HOP, _SLOPES = 3, 13  # a slope for every 0.3 s of that window
SLOPES_NAMES = ("slope",) * _SLOPES + ("curvature",) * (_SLOPES - 1) + ("usual slope",)
_USUAL_STEPS = 240
_LEAST_USUAL_PER_S = 1e-3  # so that a quiet sensor's noise is not blown up into responses


@kernel
def sc_features(x: Floats) -> Floats:
    """The eleven published features (Aurucci et al. 2023, table 2)."""
    ordered = np.sort(x)
    quartiles = np.empty(3)
    for k in range(3):
        below, quarters = divmod((k + 1) * (len(x) - 1), 4)
        quartiles[k] = ordered[below] + quarters / 4 * (ordered[below + 1] - ordered[below])
    times_s = (np.arange(len(x)) - (len(x) - 1) / 2) / SC_GRID_HZ
    mean, variance = x.mean(), x.var()
    return np.array([
        mean, ordered[-1], quartiles[1], np.sqrt(variance), variance, quartiles[2] - quartiles[0],
        np.sqrt((x * x).mean()), ordered[-1] - ordered[0],
        (times_s * x).sum() / (times_s * times_s).sum(), np.abs(x - mean).mean(),
        (x.sum() - (x[0] + x[-1]) / 2) / SC_GRID_HZ,
    ])  # fmt: skip


def phasic_features(x: Floats) -> Floats:
    """How much and how fast conductance rose, whatever its level. Version 1 models use these.

    Responses differ a hundredfold in size, so the scale is logarithmic above 0.02 uS.
    """
    rise = (x - np.minimum.accumulate(x)).max()
    steepest = (x[5:] - x[:-5]).max()
    sizes_us = np.array([rise, steepest, x[-1] - x[0], x[-1] - x[len(x) // 2]])
    return np.asarray(np.arcsinh(sizes_us / 0.02))


class Slopes:
    """The slope and curvature of log conductance, in units of the slopes so far.

    Responses differ a hundredfold between people and days, and their shape much less.
    """

    def __init__(self) -> None:
        self._count, self._usual_per_s = 0, 0.0

    def __call__(self, x_us: Floats) -> Floats:
        self._count = min(self._count + 1, _USUAL_STEPS)
        features, self._usual_per_s = _slopes(x_us, self._usual_per_s, self._count)
        return features


@kernel
def _slopes(x_us: Floats, usual_per_s: float, count: int) -> tuple[Floats, float]:
    hops_per_s = SC_GRID_HZ / _HOP
    logs = np.log(np.maximum(x_us[::_HOP], 1e-3))
    slopes_per_s = (logs[1:] - logs[:-1]) * hops_per_s
    usual_per_s += (np.abs(slopes_per_s).mean() - usual_per_s) / count
    slopes = slopes_per_s / (usual_per_s + _LEAST_USUAL_PER_S)
    features = np.empty(2 * _SLOPES)
    features[:_SLOPES] = np.arcsinh(slopes)
    features[_SLOPES:-1] = np.arcsinh((slopes[1:] - slopes[:-1]) * hops_per_s)
    features[-1] = np.log((usual_per_s + _LEAST_USUAL_PER_S) / 0.01)
    return features, usual_per_s
