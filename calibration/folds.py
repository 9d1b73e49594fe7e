"""Choosing, fitting and cross-validating a decoder. Every split is by trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from bci.decoding.classifiers import Linear
from bci.signals import Floats, Label
from calibration.examples import Front, Grid, Ints, Mask
from calibration.learners import Learner, balanced_weights, platt

FOLDS = 4


@dataclass(frozen=True)
class Candidate:
    """One way to decode a modality. Those that compete share a grid."""

    method: str
    front: Front
    grid: Grid
    features: Floats
    notes: NDArray[np.str_]
    trial: Ints  # of each window, or -1
    learner: Learner
    against: tuple[Label, ...]  # the classes that it learns to tell pain from
    lag_s: float = 0.0

    @property
    def labels(self) -> NDArray[np.str_]:
        return self.grid.calibration.trial_labels

    def rows(self, trials: Mask) -> Mask:
        """The usable windows of those trials."""
        return np.asarray((self.trial >= 0) & (self.notes == "") & trials[self.trial])

    def usable_trials(self) -> Mask:
        return np.isin(np.arange(len(self.labels)), self.trial[self.notes == ""])

    def fit(self, positive: Mask, negative: Mask) -> Linear:
        rows = self.rows(positive | negative)
        return self.learner(self.features[rows], positive[self.trial[rows]])


class Fitted(NamedTuple):
    candidate: Candidate
    classifier: Linear
    loss: float


class OutOfFold(NamedTuple):
    """For each window, what a decoder made without its trial said."""

    probabilities: Floats  # NaN where there is no value
    trial: Ints
    votes: Floats | None  # (windows, 3) for pain, nonpain and rest


def split(labels: NDArray[np.str_], usable: Mask) -> Ints:
    """Each trial's fold. Folds are stretches of time, so that drift cannot help the score."""
    folds = np.zeros(len(labels), np.intp)
    for label in np.unique(labels):
        for group in ((labels == label) & usable, (labels == label) & ~usable):
            folds[group] = np.arange(group.sum()) * FOLDS // max(group.sum(), 1)
    return folds


def fit(candidates: Sequence[Candidate], trials: Mask) -> Fitted:
    """The candidate that predicts best in inner folds, fitted to `trials` and calibrated."""
    trials_by_class = [_two_classes(candidate, trials) for candidate in candidates]
    results = [_inner(c, *classes) for c, classes in zip(candidates, trials_by_class, strict=True)]
    best = int(np.argmin([loss for loss, _ in results]))
    loss, calibration = results[best]
    classifier = candidates[best].fit(*trials_by_class[best]).scaled(*calibration)
    return Fitted(candidates[best], classifier, loss)


def _two_classes(candidate: Candidate, trials: Mask) -> tuple[Mask, Mask]:
    trials = trials & candidate.usable_trials()
    labels = candidate.labels
    return trials & (labels == "pain"), trials & np.isin(labels, candidate.against)


def _inner(candidate: Candidate, pain: Mask, other: Mask) -> tuple[float, tuple[float, float]]:
    """The log loss of the calibrated inner-fold scores, and that calibration."""
    folds = split(pain.astype(str), pain | other)
    scores = np.zeros(len(candidate.trial))
    for fold in np.unique(folds[pain | other]):
        classifier = candidate.fit(pain & (folds != fold), other & (folds != fold))
        held_out = candidate.rows((pain | other) & (folds == fold))
        scores[held_out] = classifier.scorer()(candidate.features[held_out])
    rows = candidate.rows(pain | other)
    positive = pain[candidate.trial[rows]]
    slope, offset = platt(scores[rows], positive)
    margins = np.where(positive, 1, -1) * (slope * scores[rows] + offset)
    loss = np.average(np.logaddexp(0, -margins), weights=balanced_weights(positive))
    # A rejected window is as good as a guess, so a candidate gains nothing by rejecting.
    kept = np.mean(candidate.notes[candidate.trial >= 0] == "")
    return float(kept * loss + (1 - kept) * np.log(2)), (slope, offset)


def cross_validate(candidates: Sequence[Candidate], folds: Ints, three: bool) -> OutOfFold:
    """Choice and calibration happen within each fold, so the result is an outer score.

    Windows between trials are scored too, with the trial before them, for fitting the trigger.
    """
    grid = candidates[0].grid
    probabilities, trial = np.full(len(grid.times_s), np.nan), np.full(len(grid.times_s), -1)
    votes = np.zeros((len(trial), 3)) if three else None
    for fold in np.unique(folds):
        chosen, classifier, _ = fit(candidates, folds != fold)
        owner = np.where(chosen.trial >= 0, chosen.trial, grid.nearest_trial())
        held_out = folds[owner] == fold
        trial[held_out] = chosen.trial[held_out]
        rows = held_out & (chosen.notes == "")
        probabilities[rows] = expit(classifier.scorer()(chosen.features[rows]))
        if votes is not None:
            votes[rows] = _one_against_one(chosen, folds != fold, chosen.features[rows])
    return OutOfFold(probabilities, trial, votes)


def _one_against_one(candidate: Candidate, trials: Mask, features: Floats) -> Floats:
    classes = [trials & (candidate.labels == label) for label in ("pain", "nonpain", "rest")]
    votes = np.zeros((len(features), 3))
    for one, other in combinations(range(3), 2):
        margins = np.tanh(candidate.fit(classes[one], classes[other]).scorer()(features))
        votes[:, one] += margins
        votes[:, other] -= margins
    return votes
