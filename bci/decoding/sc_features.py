"""Features of a band-passed skin conductance window, on its 10 Hz grid."""

import numpy as np

from bci.decoding.kernel import kernel
from bci.decoding.windows import SC_GRID_HZ
from bci.signals import Floats

NAMES = (
    "mean", "maximum", "median", "SD", "variance", "IQR", "RMS", "range", "slope",
    "mean absolute deviation", "area",
)  # fmt: skip
PHASIC_NAMES = ("rise", "steepest rise", "change", "recent change")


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
    """How much and how fast conductance rose, whatever its level.

    Responses differ a hundredfold in size, so the scale is logarithmic above 0.02 uS.
    """
    rise = (x - np.minimum.accumulate(x)).max()
    steepest = (x[5:] - x[:-5]).max()
    sizes_us = np.array([rise, steepest, x[-1] - x[0], x[-1] - x[len(x) // 2]])
    return np.asarray(np.arcsinh(sizes_us / 0.02))
