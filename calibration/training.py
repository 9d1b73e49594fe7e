"""From a person's recordings to their model."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bci.decoding.decoders import EegDecoder, ScDecoder
from bci.decoding.frontends import EegFront
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import TriggerRule
from bci.engine import RATE_TOLERANCE, Step
from bci.errors import InputError
from bci.model import DecoderName, Model, Scores, TriggerScores
from bci.settings import Settings
from bci.signals import Floats, Label, Modality, ProtocolName, Recording
from calibration import folds
from calibration.budget import Rehearsal, published_rule
from calibration.controls import control_aucs, control_warning
from calibration.evaluation import SIGNIFICANCE, baseline, evaluate
from calibration.examples import Calibration
from calibration.folds import LEAST_TRIALS, Candidate, Fitted
from calibration.labels import LABELS, check_labels, list_markers
from calibration.recipes import eeg_candidates, sc_candidates
from calibration.replay import Progress
from calibration.verdict import NAMES, advice, rejection_warning, verdict

Cv = Literal["trial", "file"]


class _Trained(NamedTuple):
    fitted: Fitted
    scores: Scores
    at_steps: Floats  # the out-of-fold probabilities that the trigger gets


class _UnusableError(InputError):
    """Too few of one modality's windows are left. The other may still do."""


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
    modalities = _modalities(calibration, modality)
    _check_recordings(calibration, labels or {}, cv)
    warnings = calibration.warnings
    trained: dict[Modality, _Trained] = {}
    with threadpool_limits(1):  # the matrices are small, and threads only get in each other's way
        for name in modalities:
            try:
                trained[name] = _train_one(calibration, name, decoder, cv, report)
            except _UnusableError as error:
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
    trigger, trigger_scores = _fit_trigger(calibration, trained, weights, decoder)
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


def _modalities(calibration: Calibration, only: Modality | None) -> list[Modality]:
    wanted = (only,) if only else PROTOCOLS[calibration.protocol].modalities
    found = [name for name in NAMES if any(getattr(each, name) for each in calibration.recordings)]
    if not (modalities := [name for name in wanted if name in found]):
        raise InputError(
            f"Training needs {' or '.join(wanted)}, and the recordings hold "
            f"{' and '.join(found) or 'no signal'}. Choose other files, or another --modality."
        )
    return modalities


def _check_recordings(calibration: Calibration, labels: Mapping[str, Label], cv: Cv) -> None:
    recordings = calibration.recordings
    markers = [marker for recording in recordings for marker in recording.markers]
    calibration.warnings += check_labels(
        labels, markers, ", ".join(recording.name for recording in recordings)
    )
    counts = Counter(calibration.trial_labels.tolist())
    if min(counts["pain"], counts[baseline(calibration.trial_labels)]) < LEAST_TRIALS:
        raise InputError(
            f"Training needs at least {LEAST_TRIALS} trials each of pain and of rest, and found "
            f"{', '.join(f'{counts[label]} {label}' for label in LABELS)}. Markers found: "
            f"{list_markers(markers)}. Name the classes with --label MARKER=pain and "
            "--label MARKER=rest, or record more trials."
        )
    for recording, trials in zip(recordings, calibration.trials, strict=True):
        if not trials:
            raise InputError(
                f"{recording.name} has no trial. Markers found: {list_markers(recording.markers)}. "
                "Name its classes with --label, or leave the file out."
            )
    if cv == "file" and len(recordings) < 2:
        raise InputError("--cv file needs at least two files. Add one, or use --cv trial.")
    rates_hz = {each.name: each.eeg.rate_hz for each in recordings if each.eeg}
    if rates_hz and not (
        100 <= min(rates_hz.values()) >= (1 - RATE_TOLERANCE) * max(rates_hz.values())
    ):
        listed = ", ".join(f"{name} has {rate_hz:g} Hz" for name, rate_hz in rates_hz.items())
        raise InputError(f"{listed}. Train on EEG of one rate, 100 Hz or more.")
    seen: dict[bytes, str] = {}
    for recording in recordings:
        signal = recording.eeg or recording.sc
        start = signal.samples[:5000].tobytes() if signal else b""
        if start in seen:
            raise InputError(
                f"{seen[start]} and {recording.name} hold the same samples, so the scores would "
                "be too good. Give each recording once."
            )
        seen[start] = recording.name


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
        raise _too_few(name, offered[0], cv)
    three = all(each.has_enough(outer, LABELS) for each in candidates)
    result = folds.cross_validate(candidates, outer, three)
    fitted = folds.fit(candidates, np.ones(len(labels), bool))
    report(0.8 if name == "eeg" else 0.9)
    scores = evaluate(result, candidates, fitted.candidate)
    if isinstance(front := fitted.candidate.front, EegFront):
        scores = scores.model_copy(update={"control_aucs": control_aucs(calibration, front, outer)})
        calibration.warnings += control_warning(scores)
    calibration.warnings += rejection_warning(
        name, scores.rejected_share, _causes(fitted.candidate)
    )
    return _Trained(fitted, scores, result.cautious[fitted.candidate.grid.on_step])


def _causes(candidate: Candidate) -> Counter[str]:
    return Counter(filter(None, candidate.notes[candidate.trial >= 0].tolist()))


def _too_few(name: Modality, candidate: Candidate, cv: Cv) -> _UnusableError:
    counts = Counter(candidate.labels[candidate.usable_trials()].tolist())
    found = ", ".join(f"{counts[label]} {label}" for label in LABELS)
    if cv == "file" and min(counts["pain"], counts[baseline(candidate.labels)]) >= LEAST_TRIALS:
        mend = "With --cv file, each class must be in at least two files. Use --cv trial."
    elif causes := _causes(candidate):
        mend = f"Windows were rejected, {advice(name, causes)}"
    else:
        mend = f"Trials must be longer than a window of {candidate.front.window_s:g} s."
    return _UnusableError(f"{NAMES[name]}: too few trials have a usable window ({found}). {mend}")


def _weights(scores: Mapping[Modality, Scores]) -> tuple[float, float]:
    """Shares by skill, 2 AUC - 1. A modality at chance has none beside one that beats it."""
    any_good = any(each.beats_chance for each in scores.values())
    skill = {
        name: max(2 * each.trial_auc - 1, 0.01)
        for name, each in scores.items()
        if each.beats_chance or not any_good
    }
    return skill.get("eeg", 0) / sum(skill.values()), skill.get("sc", 0) / sum(skill.values())


def _fit_trigger(
    calibration: Calibration,
    trained: Mapping[Modality, _Trained],
    weights: tuple[float, float],
    decoder: DecoderName,
) -> tuple[TriggerRule, dict[str, TriggerScores]]:
    settings, grid = calibration.settings.decoding, calibration.grid()
    nothing = np.full(len(grid.times_s), np.nan)
    columns = [trained[name].at_steps if name in trained else nothing for name in ("eeg", "sc")]
    runs: list[list[Step]] = [[] for _ in calibration.recordings]
    for file, time_s, *values in zip(grid.files, grid.times_s.tolist(), *columns, strict=True):
        p_eeg, p_sc = (None if math.isnan(p) else float(p) for p in values)
        runs[file].append(Step(time_s, p_eeg, p_sc, None, False))
    rehearsal = Rehearsal(
        list(zip(runs, calibration.trials, strict=True)),
        calibration.protocol,
        calibration.settings.therapy,
    )
    budget = settings.false_triggers_per_min
    use = settings.trigger
    if use == "auto":
        use = "published" if decoder == "classic" else "evidence"
    published = published_rule(calibration.protocol)
    tried = {
        "published": (published, weights),
        "evidence": (rehearsal.fit(weights, budget), weights),
    }
    if len(trained) == 2:
        for name, alone in (("eeg alone", (1.0, 0.0)), ("sc alone", (0.0, 1.0))):
            tried[name] = (rehearsal.fit(alone, budget) if use == "evidence" else published, alone)
    results = {name: rehearsal.score(*each) for name, each in tried.items()}
    # Even without one false trigger, t minutes only show a rate below 3 / t (the rule of three).
    if use == "evidence" and (rest_min := results[use]["rest_min"]) * budget < 3:
        calibration.warnings.append(
            f"The calibration is too short to support {budget:g} false triggers a minute: that "
            f"takes {3 / budget:.1f} min without pain, and it has {rest_min:.1f}. Record more, "
            "or raise decoding.false_triggers_per_min."
        )
    return tried[use][0], {
        name: TriggerScores(
            threshold=tried[name][0].threshold,
            recall=result["recall"],
            false_triggers_per_min=result["false_triggers_per_min"],
            delay_s=result["delay_s"],
        )
        for name, result in results.items()
    }
