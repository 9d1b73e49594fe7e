"""Two measures of irregularity, for each row of a window. antropy is their oracle."""

import numpy as np
from numpy.typing import NDArray

from bci.decoding.kernel import kernel
from bci.signals import Floats


def sample_entropy(window: Floats) -> Floats:
    """Order 2, within 0.2 SD (Richman and Moorman 2000).

    Where no templates match it is undefined, and one match is assumed.
    """
    return _sample_entropy(window, np.argsort(window[:, :-2]))


@kernel
def _sample_entropy(window: Floats, orders: NDArray[np.intp]) -> Floats:
    """With templates sorted by their first sample, only neighbours can match."""
    out = np.empty(len(window))
    count = orders.shape[1]
    first, second, third = np.empty(count), np.empty(count), np.empty(count)
    for row in range(len(window)):
        x = window[row]
        tolerance = 0.2 * x.std()
        for i, at in enumerate(orders[row]):
            first[i], second[i], third[i] = x[at], x[at + 1], x[at + 2]
        pairs = triples = low = 0
        for i in range(count):
            while low < i and first[i] - first[low] >= tolerance:
                low += 1
            seconds, thirds = second[low:i], third[low:i]
            for j in range(len(seconds)):
                match = abs(seconds[j] - second[i]) < tolerance
                pairs += match
                triples += match & (abs(thirds[j] - third[i]) < tolerance)
        out[row] = np.log(max(pairs, 1) / max(triples, 1))
    return out


@kernel
def higuchi_dimension(window: Floats) -> Floats:
    """The slope of log curve length over log scale, for strides 1 to 10 (Higuchi 1988)."""
    scales = -np.log(np.arange(1, 11))
    scales -= scales.mean()
    out, last = np.zeros(len(window)), window.shape[1] - 1
    for row in range(len(window)):
        x = window[row]
        for stride in range(1, 11):
            length = 0.0
            for start in range(stride):
                count, part = (last - start) // stride, 0.0
                for i in range(start, start + count * stride, stride):
                    part += abs(x[i + stride] - x[i])
                length += part * last / (count * stride**3)
            out[row] += scales[stride - 1] * np.log(length)
    out /= (scales * scales).sum()
    return out
