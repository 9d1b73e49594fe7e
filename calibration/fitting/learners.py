"""Fitting classifiers, and turning their scores into probabilities."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci.decoding.arrays import Array
from bci.decoding.classifiers import Linear, RbfSvm
from bci.signals import Floats
from calibration.fitting.examples import Mask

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
