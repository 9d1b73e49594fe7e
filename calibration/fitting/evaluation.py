"""One modality's scores, from its out-of-fold probabilities."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bci.model import Confusion, Scores
from bci.signals import Floats, Label
from calibration import statistics
from calibration.fitting.examples import Ints
from calibration.fitting.folds import Candidate, OutOfFold
from calibration.labels import LABELS, baseline
from calibration.spans import trial_means, trial_scores
from calibration.statistics import Mask

SIGNIFICANCE = 0.05


def evaluate(result: OutOfFold, candidates: Sequence[Candidate], chosen: Candidate) -> Scores:
    """`beats_chance` is for this modality alone."""
    labels, other = chosen.labels, baseline(chosen.labels)
    scored, pain = np.isin(labels, ("pain", other)), labels == "pain"
    probabilities = trial_scores(result.probabilities, result.trial, len(labels))
    accuracy = statistics.accuracy(probabilities[scored], pain[scored])
    auc = statistics.auc(probabilities[scored], pain[scored])
    # Of all candidates, since the choice among them has seen the labels.
    features = np.hstack([each.trial_features() for each in candidates])
    tested = scored & np.isfinite(features).all(axis=1)
    p = 1.0
    if pain[tested].any() and not pain[tested].all():
        p = statistics.permutation_p(probabilities[tested], features[tested], pain[tested])
    two_votes = np.column_stack((result.probabilities, 1 - result.probabilities))
    two = _confusion(two_votes, result.trial, labels, ("pain", other))
    three = None if result.votes is None else _confusion(result.votes, result.trial, labels, LABELS)
    by_kind, by_channel = _importances(chosen, pain, labels == other)
    return Scores(
        window_accuracy=two.window_accuracy,
        trial_accuracy=accuracy,
        trial_auc=auc,
        trial_accuracy_interval=statistics.accuracy_interval(accuracy, pain[scored]),
        trial_auc_interval=statistics.auc_interval(auc, pain[scored]),
        permutation_p=p,
        beats_chance=p <= SIGNIFICANCE and accuracy > 0.5,
        rejected_share=np.mean(chosen.notes[chosen.trial >= 0] != ""),
        trial_labels=labels.tolist(),
        trial_probabilities=probabilities.tolist(),
        two_classes=two,
        three_classes=three,
        feature_importances=by_kind,
        channel_importances=by_channel,
        method=chosen.method,
    )


def _confusion(
    votes: Floats, trial: Ints, labels: NDArray[np.str_], classes: tuple[Label, ...]
) -> Confusion:
    """Windows and trials without a value are left out."""

    def count(votes: Floats, truth: NDArray[np.str_]) -> tuple[list[list[int]], float]:
        known = np.isfinite(votes).all(axis=1)
        answers = [votes[known & (truth == label)].argmax(axis=1) for label in classes]
        counts = np.array([np.bincount(each, minlength=len(classes)) for each in answers])
        return counts.tolist(), float(np.mean(counts.diagonal() / counts.sum(axis=1).clip(1)))

    windows, window_accuracy = count(votes, np.where(trial >= 0, labels[trial], ""))
    trials, trial_accuracy = count(trial_means(votes, trial, len(labels)), labels)
    return Confusion(
        classes=classes,
        windows=windows,
        trials=trials,
        window_accuracy=window_accuracy,
        trial_accuracy=trial_accuracy,
    )


def _importances(
    candidate: Candidate, pain: Mask, other: Mask
) -> tuple[dict[str, float], dict[str, float]]:
    """Cohen's d between the classes' trial means, as the RMS by kind of feature and by channel."""
    means = candidate.trial_features()
    one, two = (means[each & candidate.usable_trials()] for each in (pain, other))
    pooled = (one.var(axis=0, ddof=1) + two.var(axis=0, ddof=1)) / 2
    squares = (one.mean(axis=0) - two.mean(axis=0)) ** 2 / np.maximum(pooled, 1e-24)
    kinds: dict[str, list[float]] = defaultdict(list)
    channels: dict[str, list[float]] = defaultdict(list)
    for (kind, *involved), square in zip(candidate.front.names(), squares, strict=True):
        kinds[kind].append(square)
        for channel in involved:
            channels[channel].append(square)

    def rms(groups: dict[str, list[float]]) -> dict[str, float]:
        return {name: round(float(np.sqrt(np.mean(each))), 4) for name, each in groups.items()}

    return rms(kinds), rms(channels)
