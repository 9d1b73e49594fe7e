"""L1 logistic regression, one class against the rest, and what it relies on."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from bci.signals import Floats
from biomarkers.learning.folds import Examples, folds_by_subject, people_per_class
from biomarkers.learning.validation import Validation

# A strength is C times the number of segments, so that it means the same in any cohort.
PUBLISHED_STRENGTH = 0.05 * 2500
STRENGTHS = (10.0, 50.0, 250.0, 1250.0)


@dataclass(frozen=True)
class Lasso:
    """Weights on the raw features; the training fold's scaling is folded into them."""

    weights: Floats  # (classes, features)
    intercepts: Floats

    def probabilities(self, x: Floats) -> Floats:
        scores = x.reshape(len(x), -1) @ self.weights.T + self.intercepts
        return np.asarray(special.softmax(special.log_expit(scores), axis=1))


def fit_lasso(examples: Examples, strength: float | None = None) -> Lasso:
    """Without a `strength`, it is tuned on folds by subject within these examples."""
    x = examples.x.reshape(len(examples.x), -1).astype(float)
    c = (strength or _tuned_strength(examples)) / len(x)
    mean, spread = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    scaled, classes = (x - mean) / spread, examples.classes
    shares, rows = examples.weights, []

    def against_rest(name: str) -> Floats:
        """The class weighs as much as all the others."""
        half = len(classes) / 2
        return np.asarray(
            shares * np.where(examples.labels == name, half, half / (len(classes) - 1))
        )

    for name in classes[1:] if len(classes) == 2 else classes:
        model = LogisticRegression(C=c, l1_ratio=1, solver="liblinear", tol=1e-2, random_state=42)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the held-out score will tell
            model.fit(scaled, examples.labels == name, against_rest(name))
        rows.append([*model.coef_[0], model.intercept_[0]])
    table = np.array([np.negative(rows[0]), rows[0]] if len(classes) == 2 else rows)
    weights = table[:, :-1] / spread
    return Lasso(weights, table[:, -1] - weights @ mean)


def _contrasts(channels: int, bands: int) -> Floats:
    """(features, contrasts): the overall level, each band's, each channel's, and what is left."""
    sides = [np.column_stack([np.eye(n) - 1 / n, np.full(n, 1 / n)]) for n in (channels, bands)]
    return np.kron(*sides)


def fit_power_lasso(examples: Examples) -> Lasso:
    """For log powers, shaped (segments, channels, bands).

    People differ most in their overall power and in each band's, so all features rise and fall
    together, and a sparse model cannot afford the weights that would cancel that. Here those
    levels are features of their own. The weights are then folded back onto the powers.
    """
    contrasts = _contrasts(*examples.x.shape[1:])
    fitted = fit_lasso(replace(examples, x=examples.x.reshape(len(examples.x), -1) @ contrasts))
    return replace(fitted, weights=fitted.weights @ contrasts.T)


def _tuned_strength(examples: Examples) -> float:
    """By the balanced Brier score, which moves more smoothly than accuracy with few people."""
    count = min(3, *people_per_class(examples.labels, examples.subjects).values())
    if count < 2:
        return STRENGTHS[1]
    errors = np.zeros(len(STRENGTHS))
    for fold in folds_by_subject(examples, count):
        train, test = examples[fold.train], examples[fold.test]
        if train.classes != examples.classes:
            continue
        truth = np.equal.outer(test.labels, examples.classes)
        weights = 1 / (truth @ truth.sum(axis=0))
        for place, strength in enumerate(STRENGTHS):
            guess = fit_lasso(train, strength).probabilities(test.x)
            errors[place] += weights @ ((guess - truth) ** 2).sum(axis=1)
    return STRENGTHS[errors.argmin()]


def shap_importances(examples: Examples, validation: Validation[Lasso]) -> tuple[Floats, Floats]:
    """Mean |SHAP| in log-odds over held-out segments, and its sign, each (classes, features).

    The sign is positive where a higher value speaks for the class.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # shap's own colour maps
        import shap

    x = examples.x.reshape(len(examples.x), -1)
    total = np.zeros_like(validation.models[0].weights)
    for model, fold in zip(validation.models, validation.folds, strict=True):
        # A linear model's SHAP values depend on the background through its mean alone.
        background = x[fold.train].mean(axis=0, keepdims=True)
        for place, line in enumerate(zip(model.weights, model.intercepts, strict=True)):
            values = shap.LinearExplainer(line, background).shap_values(x[fold.test])
            total[place] += np.abs(values).sum(axis=0)
    tested = sum(len(fold.test) for fold in validation.folds)
    return total / tested, np.sign(sum(model.weights for model in validation.models))
