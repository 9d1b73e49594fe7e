"""Scores over trials, their intervals, and the test against chance."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from bci.model import Interval
from bci.signals import Floats

Mask = NDArray[np.bool_]
PERMUTATIONS = 1999


def accuracy(probabilities: Floats, pain: Mask) -> float:
    """Balanced, at 0.5. Exactly 0.5 is no answer, and counts as half right."""
    right = (1 + np.sign(probabilities - 0.5) * np.where(pain, 1, -1)) / 2
    return float((right[pain].mean() + right[~pain].mean()) / 2)


def auc(scores: Floats, pain: Mask) -> float:
    """The chance that a pain trial scores above another; ties count half."""
    return float((1 + np.sign(scores[pain, None] - scores[~pain]).mean()) / 2)


def accuracy_interval(value: float, pain: Mask) -> Interval:
    """Wilson's interval, for as many trials as balancing the classes leaves in effect."""
    return _wilson(value, 4 / (1 / pain.sum() + 1 / (~pain).sum()))


def auc_interval(value: float, pain: Mask) -> Interval:
    """The AUCs within 1.96 of their own standard errors (Newcombe 2006, method 5)."""
    m, n = int(pain.sum()), int((~pain).sum())
    true = np.linspace(0, 1, 2001)
    spread = 1 + ((m + n) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
    error = np.sqrt(true * (1 - true) * spread / (m * n))
    plausible = true[np.abs(true - value) <= 1.96 * error + 2.5e-4]
    return float(min(plausible[0], value)), float(max(plausible[-1], value))


def _wilson(share: float, count: float) -> Interval:
    z2 = 1.96**2 / count
    half = np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    low, high = (share + z2 / 2 + np.array([-half, half])) / (1 + z2)
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))


def permutation_p(probabilities: Floats, features: Floats, pain: Mask) -> float:
    """The larger p of two tests that shuffle the trials' labels.

    The first ranks the decoder's out-of-fold scores. Alone it is too lenient, because each score
    depends on the other folds' labels. The second is exact: for every shuffle it refits a
    leave-one-trial-out ridge to the trials' mean `features`.
    """
    shuffles = np.tile(np.where(pain, 1 / pain.sum(), -1 / (~pain).sum()), (PERMUTATIONS + 1, 1))
    shuffles[1:] = np.random.default_rng(0).permuted(shuffles[1:], axis=1)
    ranked = shuffles @ stats.rankdata(probabilities)
    z = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-12)
    gram = z @ z.T
    hat = np.linalg.solve(gram + z.shape[1] * np.eye(len(z)), gram)
    left_out = (shuffles @ hat - shuffles * hat.diagonal()) / (1 - hat.diagonal())
    refitted = np.vecdot(shuffles, left_out)
    return max(float(np.mean(each >= each[0] - 1e-12)) for each in (ranked, refitted))
