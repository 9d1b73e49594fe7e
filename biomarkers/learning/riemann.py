"""Logistic regressions: on covariances in tangent space (Barachant et al. 2012), and on numbers."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from bci.decoding.tangent import TangentSpace, on_eigenvalues, whiteners
from bci.signals import Floats
from biomarkers.learning.folds import Examples

# C times the number of segments. It is fixed, since from 50 up it hardly moves the score.
STRENGTH = 1000.0


@dataclass(frozen=True)
class Logistic:
    pipeline: Pipeline

    def probabilities(self, x: Floats) -> Floats:
        return np.asarray(self.pipeline.predict_proba(x))


def fit_logistic(examples: Examples, scaled: bool = True) -> Logistic:
    """With an L2 penalty. Where features are `scaled`, a missing value takes the training mean."""
    steps = [SimpleImputer(keep_empty_features=True), StandardScaler()] if scaled else []
    model = LogisticRegression(C=STRENGTH / len(examples.x), max_iter=200)
    pipeline = make_pipeline(*steps, model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the held-out score will tell
        pipeline.fit(
            examples.x, examples.labels, logisticregression__sample_weight=examples.weights
        )
    return Logistic(pipeline)


def _tangent_vectors(space: TangentSpace, covariances: Floats) -> Floats:
    return np.array([space(segment.astype(float)) for segment in covariances])


@dataclass(frozen=True)
class Riemann:
    space: TangentSpace
    classifier: Logistic

    def probabilities(self, x: Floats) -> Floats:
        return self.classifier.probabilities(_tangent_vectors(self.space, x))


def fit_riemann(examples: Examples) -> Riemann:
    """From (segments, bands, channels, channels), which are shrunk already.

    Each band's tangent space touches at the log-Euclidean mean of the training people.
    """
    people = [examples.x[examples.subjects == name] for name in np.unique(examples.subjects)]
    logs = on_eigenvalues(np.array([own.mean(axis=0, dtype=float) for own in people]), np.log)
    space = TangentSpace(whiteners(on_eigenvalues(logs.mean(axis=0), np.exp)), shrinkage=0)
    vectors = replace(examples, x=_tangent_vectors(space, examples.x))
    return Riemann(space, fit_logistic(vectors, scaled=False))
