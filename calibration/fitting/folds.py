"""Choosing, fitting and cross-validating a decoder. Every split is by trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci.decoding.classifiers import Linear
from bci.decoding.decoders import Reading
from bci.decoding.drift import Drift, RunningMean
from bci.decoding.frontends import Front
from bci.signals import Floats, Label
from calibration.fitting.examples import Grid, Ints
from calibration.fitting.learners import Learner, balanced_weights, platt
from calibration.labels import LABELS
from calibration.spans import trial_means
from calibration.statistics import Mask

FOLDS = 4
LEAST_TRIALS = 3  # of a class: one to test on, and two for the inner folds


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
    learns_from: Mask | bool = True  # it is scored on every window of a trial all the same
    memory_steps: float | None = None  # of the re-centring, if it has one
    # Its learner gives log odds already, and learns from the windows between trials too.
    has_prior: bool = False
    # For a waveform: the window of each trial that is locked to its onset.
    locked: Mask | bool = True
    head_start: float = 0.0  # of log loss, which a rival must make up

    @property
    def labels(self) -> NDArray[np.str_]:
        return self.grid.calibration.trial_labels

    @property
    def owner(self) -> Ints:
        """The trial whose fold a window goes with: its own, or else the one before it."""
        return np.where(self.trial >= 0, self.trial, self.grid.nearest_trial)

    def rows(self, trials: Mask) -> Mask:
        """The usable windows inside those trials."""
        return np.asarray((self.trial >= 0) & (self.notes == "") & trials[self.trial])

    def trial_features(self) -> Floats:
        """Each trial's mean features, or NaN."""
        return trial_means(self.features, np.where(self.locked, self.trial, -1), len(self.labels))

    def usable_trials(self) -> Mask:
        rows = (self.notes == "") & self.learns_from & self.locked
        return np.isin(np.arange(len(self.labels)), self.trial[rows])

    def has_enough(self, folds: Ints, classes: Sequence[Label]) -> bool:
        """Whether, with any one fold left out, each class keeps enough for the inner folds."""
        usable = self.usable_trials()
        return all(
            (usable & (self.labels == label) & (folds != fold)).sum() >= LEAST_TRIALS - 1
            for label in classes
            for fold in np.unique(folds)
        )

    def fit(self, positive: Mask, negative: Mask) -> Linear:
        """Lasting rest goes with rest."""
        self.grid.calibration.meter.tick()
        rows, usable = self.rows(positive | negative) & self.learns_from, self.notes == ""
        if self.has_prior:
            rows |= usable & (self.trial < 0) & (positive | negative)[self.owner]
        if "rest" in self.labels[negative] or "rest" not in self.labels:
            rows |= usable & self.grid.in_block
        return self.learner(self.features[rows], self.rows(positive)[rows])


class Fitted(NamedTuple):
    candidate: Candidate
    classifier: Linear
    drift: Drift | None


class OutOfFold(NamedTuple):
    """For each step, what a decoder made without its trial said; NaN for no value."""

    probabilities: Floats
    cautious: Floats  # as in a `Reading`
    plain: Floats
    trial: Ints
    votes: Floats | None  # (windows, 3) for pain, nonpain and rest


class _Inner(NamedTuple):
    loss: float
    slope: float
    offset: float
    centre: float


def split(labels: NDArray[np.str_], usable: Mask) -> Ints:
    """Each trial's fold. Folds are stretches of time, so that drift cannot help the score."""
    folds = np.zeros(len(labels), np.intp)
    for label in np.unique(labels):
        for group in ((labels == label) & usable, (labels == label) & ~usable):
            folds[group] = np.arange(group.sum()) * FOLDS // max(group.sum(), 1)
    return folds


def fit(candidates: Sequence[Candidate], trials: Mask) -> Fitted:
    """The candidate that predicts best in inner folds, fitted to `trials` and calibrated."""
    if (only := candidates[0]).has_prior:
        return Fitted(only, only.fit(*_two_classes(only, trials)), None)
    inner, best = min(
        ((_inner(c, trials), c) for c in candidates),
        key=lambda pair: pair[0].loss - pair[1].head_start,
    )
    classifier = best.fit(*_two_classes(best, trials)).scaled(inner.slope, inner.offset)
    if best.memory_steps is None:
        return Fitted(best, classifier, None)
    return Fitted(best, classifier, Drift(centre=inner.centre, memory_steps=best.memory_steps))


def _two_classes(candidate: Candidate, trials: Mask) -> tuple[Mask, Mask]:
    trials = trials & candidate.usable_trials()
    labels = candidate.labels
    return trials & (labels == "pain"), trials & np.isin(labels, candidate.against)


def _scored(candidate: Candidate) -> Mask:
    """Steps only, as in a replay, and none that every fold has learnt from."""
    return np.asarray((candidate.notes == "") & candidate.grid.on_step & ~candidate.grid.in_block)


def _inner(candidate: Candidate, trials: Mask) -> _Inner:
    pain, other = _two_classes(candidate, trials)
    folds, owner = split(pain.astype(str), pain | other), candidate.owner
    scores = np.full(len(owner), np.nan)
    for fold in np.unique(folds[pain | other]):
        classifier = candidate.fit(pain & (folds != fold), other & (folds != fold))
        held_out = ((pain | other) & (folds == fold))[owner] & _scored(candidate)
        scores[held_out] = classifier.scorer()(candidate.features[held_out])
    rows = candidate.rows(pain | other) & _scored(candidate)
    positive = pain[candidate.trial[rows]]
    slope, offset = platt(scores[rows], positive)
    margins = np.where(positive, 1, -1) * (slope * scores[rows] + offset)
    loss = np.average(np.logaddexp(0, -margins), weights=balanced_weights(positive))
    # A rejected window is as good as a guess, so a candidate gains nothing by rejecting.
    kept = np.mean(candidate.notes[candidate.trial >= 0] == "")
    centre = slope * np.nanmean(scores) + offset
    return _Inner(float(kept * loss + (1 - kept) * np.log(2)), slope, offset, float(centre))


def cross_validate(candidates: Sequence[Candidate], folds: Ints, three: bool = False) -> OutOfFold:
    """Choice and calibration happen within each fold, so the result is an outer score.

    Windows between trials are scored too, for fitting the trigger.
    """
    grid = candidates[0].grid
    log_odds, centres = np.full((2, len(grid.times_s)), np.nan)
    trial = np.full(len(log_odds), -1)
    votes = np.full((len(trial), 3), np.nan) if three else None
    for fold in np.unique(folds):
        chosen, classifier, drift = fit(candidates, folds != fold)
        held_out = folds[chosen.owner] == fold
        trial[held_out] = chosen.trial[held_out]
        rows = held_out & _scored(chosen)
        log_odds[rows] = classifier.scorer()(chosen.features[rows])
        centres[rows] = drift.centre if drift else np.nan
        if votes is not None:
            votes[rows] = _one_against_one(chosen, folds != fold, chosen.features[rows])
    readings = np.full((len(trial), 3), np.nan)
    memory_steps = max(each.memory_steps or 0 for each in candidates)
    for file in np.unique(grid.files):
        mean = RunningMean(memory_steps)
        for i in np.flatnonzero((grid.files == file) & np.isfinite(log_odds)):
            drifts = np.isfinite(centres[i])
            correction = mean.correction(log_odds[i] - centres[i]) if drifts else 0
            readings[i] = Reading.of(log_odds[i], correction)[:3]
    return OutOfFold(readings[:, 0], readings[:, 1], readings[:, 2], trial, votes)


def _one_against_one(candidate: Candidate, trials: Mask, features: Floats) -> Floats:
    classes = [trials & (candidate.labels == label) for label in LABELS]
    votes = np.zeros((len(features), 3))
    for one, other in combinations(range(3), 2):
        margins = np.tanh(candidate.fit(classes[one], classes[other]).scorer()(features))
        votes[:, one] += margins
        votes[:, other] -= margins
    return votes
