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
from bci.signals import Label, Modality, ProtocolName, Recording
from calibration.fitting import folds, suitability
from calibration.fitting.budget import Source, fit_trigger
from calibration.fitting.controls import control_aucs, control_warning
from calibration.fitting.evaluation import SIGNIFICANCE, evaluate
from calibration.fitting.examples import Calibration
from calibration.fitting.folds import Fitted
from calibration.fitting.recipes import eeg_candidates, sc_candidates
from calibration.fitting.responses import skin_remarks
from calibration.labels import LABELS, baseline
from calibration.replay import Progress
from calibration.verdict import rejection_warning, verdict

Cv = Literal["trial", "file"]


class _Trained(NamedTuple):
    fitted: Fitted
    scores: Scores
    source: Source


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
    """Fit and cross-validate each signal of the protocol that was recorded, or only one.

    `progress` is called often with the share that is done. What it raises cancels the training.
    """
    calibration = Calibration(recordings, settings, protocol, labels or {}, progress)
    modalities = suitability.modalities(calibration, modality)
    suitability.check_trials(calibration, labels or {})
    suitability.check_signals(calibration)
    if cv == "file" and len(set(calibration.trial_files)) < 2:
        raise InputError(
            "--cv file needs at least two files with trials. Add one, or use --cv trial."
        )
    warnings = calibration.warnings
    trained: dict[Modality, _Trained] = {}
    with threadpool_limits(1):  # the matrices are small, and threads only get in each other's way
        for name in modalities:
            try:
                trained[name] = _train_one(calibration, name, decoder, cv)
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
    calibration.meter.aim(1.0)
    sources = {name: each.source for name, each in trained.items()}
    trigger, trigger_scores = fit_trigger(calibration, sources, weights, decoder)
    eeg = sc = None
    if "eeg" in trained:
        chosen, classifier, drift = trained["eeg"].fitted
        eeg = EegDecoder(front=chosen.front, classifier=classifier, drift=drift, weight=weights[0])
    if "sc" in trained:
        chosen, classifier, _ = trained["sc"].fitted
        sc = ScDecoder(front=chosen.front, classifier=classifier, weight=weights[1])
    calibration.meter.aim(1.0)
    return Model(
        subject=subject,
        protocol=protocol,
        decoder=decoder,
        verdict=verdict(scores, skin_remarks(calibration) if "sc" in scores else ()),
        beats_chance=any(each.beats_chance for each in scores.values()),
        warnings=tuple(warnings),
        files=tuple(recording.name for recording in recordings),
        labels=dict(labels or {}),
        brief=calibration.brief,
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
) -> _Trained:
    calibration.meter.aim(0.35 if name == "eeg" else 0.8)
    offered = (eeg_candidates if name == "eeg" else sc_candidates)(calibration, decoder)
    calibration.meter.aim(0.7 if name == "eeg" else 0.9)
    labels = calibration.trial_labels
    usable = np.any([candidate.usable_trials() for candidate in offered], axis=0)
    outer = calibration.trial_files if cv == "file" else folds.split(labels, usable)
    candidates = [each for each in offered if each.has_enough(outer, ("pain", baseline(labels)))]
    if not candidates:
        raise suitability.too_few(name, offered[0])
    three = all(each.has_enough(outer, LABELS) for each in candidates)
    result = folds.cross_validate(candidates, outer, three)
    fitted = folds.fit(candidates, np.ones(len(labels), bool))
    scores = evaluate(result, candidates, fitted.candidate)
    if isinstance(front := fitted.candidate.front, EegFront):
        scores = scores.model_copy(update={"control_aucs": control_aucs(calibration, front, outer)})
        calibration.warnings += control_warning(scores)
    calibration.warnings += rejection_warning(
        name, scores.rejected_share, suitability.rejections(fitted.candidate)
    )
    return _Trained(fitted, scores, Source.of(fitted, result))


def _weights(scores: Mapping[Modality, Scores]) -> tuple[float, float]:
    """Shares by skill, 2 AUC - 1. A modality at chance has none beside one that beats it."""
    any_good = any(each.beats_chance for each in scores.values())
    skill = {
        name: max(2 * each.trial_auc - 1, 0.01)
        for name, each in scores.items()
        if each.beats_chance or not any_good
    }
    return skill.get("eeg", 0) / sum(skill.values()), skill.get("sc", 0) / sum(skill.values())
