"""Two measures of a signal's irregularity. antropy is their oracle in the tests."""

import numpy as np

from bci.decoding.kernel import kernel
from bci.signals import Floats


@kernel
def sample_entropy(x: Floats) -> float:
    """Order 2, within 0.2 SD (Richman and Moorman 2000).

    Where no templates match it is undefined, and one match is assumed.
    """
    tolerance = 0.2 * x.std()
    near = np.empty(len(x), np.uint8)
    pairs = triples = 0
    for lag in range(1, len(x) - 2):  # each distance is found once, and serves three templates
        later = x[lag:]
        for i in range(len(later)):
            near[i] = abs(x[i] - later[i]) < tolerance
        for i in range(len(later) - 2):
            pair = near[i] & near[i + 1]
            pairs += pair
            triples += pair & near[i + 2]
    return float(np.log(max(pairs, 1) / max(triples, 1)))


@kernel
def higuchi_dimension(x: Floats) -> float:
    """The slope of log curve length over log scale, for strides 1 to 10 (Higuchi 1988)."""
    strides = np.arange(1, 11)
    lengths = np.zeros(len(strides))
    for stride in strides:
        for start in range(stride):
            count = (len(x) - 1 - start) // stride
            length = 0.0
            for i in range(start, start + count * stride, stride):
                length += abs(x[i + stride] - x[i])
            lengths[stride - 1] += length * (len(x) - 1) / (count * stride**3)
    scales = -np.log(strides)
    scales -= scales.mean()
    return float((scales * np.log(lengths)).sum() / (scales * scales).sum())
