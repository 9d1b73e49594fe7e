"""Fitting classifiers, and turning their scores into probabilities."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from sklearn.covariance import ledoit_wolf
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci.decoding.arrays import Array
from bci.decoding.classifiers import Linear, MatchedFilter, RbfSvm
from bci.signals import Floats
from calibration.statistics import Mask

Learner = Callable[[Floats, Mask], Linear]  # features, and which rows are positive


def balanced_weights(positive: Mask) -> Floats:
    """Weights of mean 1 that give each class half."""
    return np.asarray(0.5 / np.where(positive, positive.mean(), 1 - positive.mean()))


def rbf_svm(features: Floats, positive: Mask) -> RbfSvm:
    """The published classifier."""
    scaler, gamma = StandardScaler().fit(features), 0.01
    svm = SVC(C=1, gamma=gamma, class_weight="balanced").fit(scaler.transform(features), positive)
    return RbfSvm(
        mean=Array.of(scaler.mean_),
        scale=Array.of(scaler.scale_),
        support=Array.of(svm.support_vectors_),
        weights=Array.of(svm.dual_coef_[0]),
        intercept=svm.intercept_[0],
        gamma=gamma,
    )


def ridge(features: Floats, positive: Mask, penalty: float = 2.0) -> Linear:
    """A least-squares SVM on z-scores, with balanced classes. `penalty` is per feature."""
    weights = balanced_weights(positive)
    mean, scale = weights @ features / len(weights), features.std(axis=0)
    scale[scale < 1e-12] = 1
    z = (features - mean) / scale * np.sqrt(weights)[:, None]
    targets = np.where(positive, 1, -1) * np.sqrt(weights)
    wide = z.shape[1] > len(z)  # solve the smaller of the two equivalent systems
    gram = z @ z.T if wide else z.T @ z
    gram.flat[:: len(gram) + 1] += penalty * z.shape[1]
    solved = linalg.cho_solve(linalg.cho_factor(gram), targets if wide else targets @ z)
    slopes = (solved @ z if wide else solved) / scale
    return Linear(weights=Array.of(slopes), intercept=-mean @ slopes)


def matched_filter(features: Floats, positive: Mask, channels: int, shifts: int) -> MatchedFilter:
    """From windows at whose end the positive ones hold an evoked potential.

    Two spatial filters that raise the potential most above the background (as in xDAWN; Rivet et
    al. 2009), and then a shrunk linear discriminant over their time courses.
    """
    epochs = features.reshape(len(features), channels, -1)[:, :, shifts - 1 :]
    means = np.array([epochs[~positive].mean(axis=0), epochs[positive].mean(axis=0)])
    noise, evoked = epochs - means[positive.astype(int)], means[1] - means[0]
    background = ledoit_wolf(noise.transpose(0, 2, 1).reshape(-1, channels))[0]
    spatial = linalg.eigh(evoked @ evoked.T, background)[1][:, -2:].T
    courses = ledoit_wolf((spatial @ noise).reshape(len(noise), -1))[0]
    temporal = linalg.lstsq(courses, (spatial @ evoked).ravel())[0].reshape(len(spatial), -1)
    weights = spatial.T @ temporal
    intercept = -(weights * means.mean(axis=0)).sum()
    return MatchedFilter(weights=Array.of(weights), intercept=intercept, shifts=shifts)


def platt(scores: Floats, positive: Mask) -> tuple[float, float]:
    """The slope and offset that turn out-of-fold scores into log odds, for balanced classes."""
    weights = balanced_weights(positive)
    centre, spread = np.average(scores, weights=weights), scores.std() or 1.0
    z = (scores - centre) / spread
    fit = LogisticRegression().fit(z[:, None], positive, sample_weight=weights)
    slope, offset = fit.coef_[0, 0], fit.intercept_[0]
    if slope < 0.01:  # worse than chance is chance: never turn the classifier round
        slope, offset = 0.01, 0.0
    return float(slope / spread), float(offset - slope * centre / spread)
