"""From a person's recordings to their model."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bci.decoding.decoders import EegDecoder, ScDecoder
from bci.decoding.frontends import EegFront
from bci.errors import InputError
from bci.model import DecoderName, Model, Scores
from bci.settings import Settings
from bci.signals import Floats, Label, Modality, ProtocolName, Recording
from calibration.fitting import folds, suitability
from calibration.fitting.budget import fit_trigger
from calibration.fitting.controls import control_aucs, control_warning
from calibration.fitting.evaluation import SIGNIFICANCE, baseline, evaluate
from calibration.fitting.examples import Calibration
from calibration.fitting.folds import Fitted
from calibration.fitting.recipes import eeg_candidates, sc_candidates
from calibration.labels import LABELS
from calibration.replay import Progress
from calibration.verdict import rejection_warning, verdict

Cv = Literal["trial", "file"]


class _Trained(NamedTuple):
    fitted: Fitted
    scores: Scores
    at_steps: Floats  # the out-of-fold probabilities that the trigger gets


def train(
    recordings: Sequence[Recording],
    settings: Settings,
    *,
    protocol: ProtocolName = "healthy",
    decoder: DecoderName = "auto",
    labels: Mapping[str, Label] | None = None,
    cv: Cv = "trial",
    subject: str | None = None,
    modality: Modality | None = None,
    progress: Progress | None = None,
) -> Model:
    """Fit and cross-validate each modality of the protocol that was recorded, or only one."""
    report = progress or (lambda share: None)
    calibration = Calibration(recordings, settings, protocol, labels or {})
    modalities = suitability.modalities(calibration, modality)
    suitability.check_trials(calibration, labels or {})
    suitability.check_signals(calibration)
    if cv == "file" and len(recordings) < 2:
        raise InputError("--cv file needs at least two files. Add one, or use --cv trial.")
    warnings = calibration.warnings
    trained: dict[Modality, _Trained] = {}
    with threadpool_limits(1):  # the matrices are small, and threads only get in each other's way
        for name in modalities:
            try:
                trained[name] = _train_one(calibration, name, decoder, cv, report)
            except suitability.UnusableError as error:
                if name == "eeg" or not trained:
                    raise
                warnings.append(f"{error} The model decodes EEG alone.")
    # Two modalities are two chances to pass by luck, so each must pass at half the level.
    scores = {
        name: each.scores.model_copy(update={"beats_chance": False})
        if each.scores.permutation_p > SIGNIFICANCE / len(trained)
        else each.scores
        for name, each in trained.items()
    }
    weights = _weights(scores)
    at_steps = {name: each.at_steps for name, each in trained.items()}
    trigger, trigger_scores = fit_trigger(calibration, at_steps, weights, decoder)
    eeg = sc = None
    if "eeg" in trained:
        chosen, classifier, drift = trained["eeg"].fitted
        eeg = EegDecoder(front=chosen.front, classifier=classifier, drift=drift, weight=weights[0])
    if "sc" in trained:
        chosen, classifier, _ = trained["sc"].fitted
        sc = ScDecoder(
            front=chosen.front, classifier=classifier, weight=weights[1], lag_s=chosen.lag_s
        )
    report(1.0)
    return Model(
        subject=subject,
        protocol=protocol,
        decoder=decoder,
        verdict=verdict(scores),
        beats_chance=any(each.beats_chance for each in scores.values()),
        warnings=tuple(warnings),
        files=tuple(recording.name for recording in recordings),
        labels=dict(labels or {}),
        cv=cv,
        scores=scores,
        trigger_scores=trigger_scores,
        trigger=trigger,
        eeg=eeg,
        sc=sc,
    )


def _train_one(
    calibration: Calibration,
    name: Modality,
    decoder: DecoderName,
    cv: Cv,
    report: Progress,
) -> _Trained:
    offered = (eeg_candidates if name == "eeg" else sc_candidates)(calibration, decoder)
    report(0.4 if name == "eeg" else 0.85)
    labels = calibration.trial_labels
    usable = np.any([candidate.usable_trials() for candidate in offered], axis=0)
    outer = calibration.trial_files if cv == "file" else folds.split(labels, usable)
    candidates = [each for each in offered if each.has_enough(outer, ("pain", baseline(labels)))]
    if not candidates:
        raise suitability.too_few(name, offered[0])
    three = all(each.has_enough(outer, LABELS) for each in candidates)
    result = folds.cross_validate(candidates, outer, three)
    fitted = folds.fit(candidates, np.ones(len(labels), bool))
    report(0.8 if name == "eeg" else 0.9)
    scores = evaluate(result, candidates, fitted.candidate)
    if isinstance(front := fitted.candidate.front, EegFront):
        scores = scores.model_copy(update={"control_aucs": control_aucs(calibration, front, outer)})
        calibration.warnings += control_warning(scores)
    calibration.warnings += rejection_warning(
        name, scores.rejected_share, suitability.rejections(fitted.candidate)
    )
    return _Trained(fitted, scores, result.cautious[fitted.candidate.grid.on_step])


def _weights(scores: Mapping[Modality, Scores]) -> tuple[float, float]:
    """Shares by skill, 2 AUC - 1. A modality at chance has none beside one that beats it."""
    any_good = any(each.beats_chance for each in scores.values())
    skill = {
        name: max(2 * each.trial_auc - 1, 0.01)
        for name, each in scores.items()
        if each.beats_chance or not any_good
    }
    return skill.get("eeg", 0) / sum(skill.values()), skill.get("sc", 0) / sum(skill.values())
