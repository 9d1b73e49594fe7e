"""Two measures of irregularity, for each row of a window. antropy is their oracle."""

import numpy as np
from numpy.typing import NDArray

from bci.decoding.kernel import kernel, summing_kernel
from bci.signals import Floats


def sample_entropy(window: Floats) -> Floats:
    """Order 2, within 0.2 SD (Richman and Moorman 2000).

    Where no templates match it is undefined, and one match is assumed.
    """
    return _sample_entropy(window, window[:, :-2].argsort())


@kernel
def _sample_entropy(window: Floats, orders: NDArray[np.intp]) -> Floats:
    """With templates sorted by their first sample, only near neighbours can match."""
    out, count = np.empty(len(window)), orders.shape[1]
    first, second, third = np.empty(count), np.empty(count), np.empty(count)
    for row in range(len(window)):
        x = window[row]
        tolerance = 0.2 * x.std()
        for i, at in enumerate(orders[row]):
            first[i], second[i], third[i] = x[at], x[at + 1], x[at + 2]
        pairs = triples = 0
        for apart in range(1, count):
            firsts, seconds, thirds, singles = first[apart:], second[apart:], third[apart:], 0
            for i in range(len(firsts)):  # without a branch, so that it vectorises
                single = firsts[i] - first[i] < tolerance
                pair = single & (abs(seconds[i] - second[i]) < tolerance)
                singles += single
                pairs += pair
                triples += pair & (abs(thirds[i] - third[i]) < tolerance)
            if not singles:
                break
        out[row] = np.log(max(pairs, 1) / max(triples, 1))
    return out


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
