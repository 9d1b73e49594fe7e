"""Two measures of irregularity, for each row of a window. antropy is their oracle."""

import numpy as np
from numpy.typing import NDArray

from bci.decoding.kernel import kernel, summing_kernel
from bci.signals import Floats

_LEVELS = 256


@kernel
def sample_entropy(window: Floats) -> Floats:
    """Order 2, within 0.2 SD (Richman and Moorman 2000).

    With templates sorted by their first sample, only near neighbours can match. Where none
    match it is undefined, and one match is assumed.
    """
    out, count = np.empty(len(window)), window.shape[1] - 2
    first, second, third = np.empty(count), np.empty(count), np.empty(count)
    for row in range(len(window)):
        x = window[row]
        tolerance = 0.2 * x.std()
        ranks, disorder = _rough_ranks(x[:count])
        for i, at in enumerate(ranks):
            first[at], second[at], third[at] = x[i], x[i + 1], x[i + 2]
        pairs = triples = 0
        for apart in range(1, count):
            firsts, seconds, thirds, near = first[apart:], second[apart:], third[apart:], 0
            for i in range(len(firsts)):  # without a branch, so that it vectorises
                distance = abs(firsts[i] - first[i])
                pair = (distance < tolerance) & (abs(seconds[i] - second[i]) < tolerance)
                near += distance < tolerance + disorder
                pairs += pair
                triples += pair & (abs(thirds[i] - third[i]) < tolerance)
            if not near:
                break
        out[row] = np.log(max(pairs, 1) / max(triples, 1))
    return out


@kernel
def _rough_ranks(x: Floats) -> tuple[NDArray[np.intp], float]:
    """Ranks by a counting sort, and by how much the values may then be out of order."""
    low = high = x[0]
    for value in x:
        low, high = min(low, value), max(high, value)
    width = (high - low) / (_LEVELS - 1)
    ranks, starts = np.empty(len(x), np.intp), np.zeros(_LEVELS + 1, np.intp)
    for i in range(len(x)):
        height = (x[i] - low) / width
        ranks[i] = int(height) if 0 <= height < _LEVELS else 0  # NaN where all are equal
        starts[ranks[i] + 1] += 1
    starts = starts.cumsum()
    for i, level in enumerate(ranks):
        ranks[i] = starts[level]
        starts[level] += 1
    return ranks, 1.01 * width


@summing_kernel
def higuchi_dimension(window: Floats) -> Floats:
    """The slope of log curve length over log scale, for strides 1 to 10 (Higuchi 1988)."""
    scales = -np.log(np.arange(1, 11))
    scales -= scales.mean()
    out, last = np.zeros(len(window)), window.shape[1] - 1
    weights = np.empty(last)
    for stride in range(1, 11):
        for start in range(stride):  # each curve is normalised by its own number of steps
            weights[start::stride] = last / ((last - start) // stride * stride**3)
        for row in range(len(window)):
            x, later, length = window[row], window[row, stride:], 0.0
            for i in range(len(later)):
                length += weights[i] * abs(later[i] - x[i])
            out[row] += scales[stride - 1] * np.log(length)
    out /= (scales * scales).sum()
    return out
