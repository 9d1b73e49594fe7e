"""Scoring a run or a replay, by the paper's online tests where it has trials."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import ROUNDING_S
from bci.engine import Step
from bci.model import Model
from bci.signals import Label, Marker, ProtocolName
from bci.treatment.trials import Trial
from calibration.fitting import statistics
from calibration.labels import LABELS, find_trials
from calibration.verdict import NAMES, rejection_warning, shown

GRACE_S = 4.0  # healthy: a therapy this long after a stimulus still answers it
CHUNK_S = 6.0  # patient: blocks are scored in chunks
LINGER_S = 1.0  # a decision this soon after pain rests mostly on it, so it is never false
_MODALITIES = ("eeg", "sc")


def summarise(
    steps: Sequence[Step],
    markers: Iterable[Marker],
    protocol: ProtocolName,
    labels: Mapping[str, Label] | None = None,
    *,
    open_loop: bool = False,
    model: Model | None = None,
) -> dict[str, Any]:
    """The result as JSON values. A figure that nothing supports is None."""
    trials = find_trials(markers, protocol, labels)
    summary: dict[str, Any] = {
        "therapies": sum(step.triggered for step in steps),
        "steps": len(steps),
        "duration_s": len(steps) * PROTOCOLS[protocol].step_s,
    }
    if trials:
        scores = score_triggers([(steps, trials)], protocol)
        summary |= dict.fromkeys(scores) if open_loop else scores
    warnings = []
    for name in _MODALITIES:
        values = [getattr(step, f"p_{name}") for step in steps]
        notes = Counter(getattr(step, f"{name}_note") for step in steps)
        if not set(notes) - {""} and all(value is None for value in values):
            continue  # the model has no such decoder
        causes = {note: n for note, n in notes.items() if note not in ("", "therapy", "filling")}
        share = _ratio(sum(causes.values()), sum(causes.values()) + notes[""])
        summary[name] = {"rejected_share": share, "rejected": causes}
        summary[name] |= _contribution(steps, values)
        if trials and not notes["therapy"]:  # a therapy hides the rest of its own trial
            summary[name] |= _trial_scores(steps, values, trials, PROTOCOLS[protocol].step_s)
        warnings += rejection_warning(name, share or 0.0, causes)
    return summary | {"warnings": warnings}


def score_triggers(
    runs: Iterable[tuple[Sequence[Step], Sequence[Trial]]], protocol: ProtocolName
) -> dict[str, Any]:
    """Hits and false triggers, pooled over runs."""
    fired: dict[Label, list[bool]] = {label: [] for label in LABELS}
    delays_s: list[float] = []
    triggers = false = rest_steps = 0
    for steps, trials in runs:
        times_s = np.array([step.time_s for step in steps]) - ROUNDING_S
        in_pain = np.zeros(len(steps), bool)
        for trial, edges_s in zip(trials, _scored_spans(trials, protocol), strict=True):
            edges = np.searchsorted(times_s, edges_s, "right")
            if trial.label == "pain":
                after_s = max(edges_s[-1], trial.start_s + trial.duration_s + LINGER_S)
                in_pain[edges[0] : np.searchsorted(times_s, after_s, "right")] = True
            for span in map(slice, edges, edges[1:]):
                if steps[span] and not (protocol == "patient" and _lost_to_therapy(steps[span])):
                    fired[trial.label].append(any(step.triggered for step in steps[span]))
            hits_s = [step.time_s for step in steps[edges[0] : edges[-1]] if step.triggered]
            if hits_s and trial.label == "pain":
                delays_s.append(hits_s[0] - trial.start_s)
        after_hit = False
        for step, pain in zip(steps, in_pain.tolist(), strict=True):
            # Rest counts while a false trigger could come, or while one runs its course.
            watched = step.p_eeg is not None or step.p_sc is not None or step.triggered
            rest_steps += not pain and (watched or (_resting(step) and not after_hit))
            if step.triggered:
                triggers, false, after_hit = triggers + 1, false + (not pain), pain
    rest_min = rest_steps * PROTOCOLS[protocol].step_s / 60
    return {
        "recall": _ratio(sum(fired["pain"]), len(fired["pain"])),
        "precision": _ratio(triggers - false, triggers),
        "false_triggers": false,
        "false_triggers_per_min": _ratio(false, rest_min),
        "rest_min": rest_min,
        "delay_s": median(delays_s) if delays_s else None,
        "scored": {label: len(each) for label, each in fired.items() if each},
        "trigger_rates": {label: fmean(each) for label, each in fired.items() if each},
    }


def _scored_spans(trials: Sequence[Trial], protocol: ProtocolName) -> Iterable[list[float]]:
    """For each trial, the edges of the spans in which a therapy counts as its answer."""
    next_starts_s = [trial.start_s for trial in trials[1:]] + [np.inf]
    for (start_s, duration_s, _), next_s in zip(trials, next_starts_s, strict=False):
        if protocol == "healthy":
            yield [start_s, min(start_s + duration_s + GRACE_S, next_s)]
        else:
            chunks = max(1, round(duration_s / CHUNK_S))
            yield np.linspace(start_s, start_s + duration_s, chunks + 1).tolist()


def _resting(step: Step) -> bool:
    return "therapy" in (step.eeg_note, step.sc_note)


def _lost_to_therapy(steps: Sequence[Step]) -> bool:
    """A therapy outlasts a chunk, so some chunks hold no decision to score."""
    undecided = all(step.p_fused is None and not step.triggered for step in steps)
    return undecided and any(map(_resting, steps))


def _contribution(steps: Sequence[Step], values: Sequence[float | None]) -> dict[str, Any]:
    """How many therapies this modality's last four values spoke for."""
    supported = 0
    for last in (i for i, step in enumerate(steps) if step.triggered):
        known = [p for p in values[max(last - 3, 0) : last + 1] if p is not None]
        supported += bool(known) and fmean(known) > 0.5
    return {"therapies_supported": supported}


def _trial_scores(
    steps: Sequence[Step], values: Sequence[float | None], trials: Sequence[Trial], step_s: float
) -> dict[str, Any]:
    """A trial's score is the mean over the steps inside it, or 0.5 where none has a value."""
    times_s = np.array([step.time_s for step in steps])
    other = "rest" if any(trial.label == "rest" for trial in trials) else "nonpain"
    scores, pain = [], []
    for start_s, duration_s, label in trials:
        edges_s = (start_s + step_s - ROUNDING_S, start_s + duration_s + ROUNDING_S)
        inside = values[slice(*np.searchsorted(times_s, edges_s))]
        if inside and label in ("pain", other):
            scores.append(fmean([p for p in inside if p is not None] or [0.5]))
            pain.append(label == "pain")
    if len(set(pain)) < 2:
        return {}
    return {
        "trial_accuracy": statistics.accuracy(np.array(scores), np.array(pain)),
        "trial_auc": statistics.auc(np.array(scores), np.array(pain)),
    }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def describe(summary: Mapping[str, Any]) -> str:
    """A summary in words, without its `warnings`."""
    therapies = summary["therapies"]
    noun = "therapy" if therapies == 1 else "therapies"
    lines = [f"{therapies} {noun} in {summary['duration_s']:.0f} s."]
    if summary.get("scored"):
        rates = (
            f"{label} {round(rate * summary['scored'][label])} of {summary['scored'][label]}"
            for label, rate in summary["trigger_rates"].items()
        )
        lines += [
            f"Answered with a therapy: {', '.join(rates)}.",
            f"Recall {shown(summary['recall'], '{:.0%}')}, "
            f"precision {shown(summary['precision'], '{:.0%}')}, "
            f"median delay {shown(summary['delay_s'], '{:.1f} s')}.",
            f"False triggers: {summary['false_triggers']} in {summary['rest_min']:.1f} min without "
            f"pain ({shown(summary['false_triggers_per_min'], '{:.2f}')} a minute).",
        ]
    for name in _MODALITIES:
        if part := summary.get(name):
            facts = [f"{shown(part['rejected_share'], '{:.0%}')} of windows rejected"]
            if therapies:
                facts.append(f"spoke for {part['therapies_supported']} of {therapies} {noun}")
            if "trial_auc" in part:
                facts.append(f"trial accuracy {part['trial_accuracy']:.0%}")
                facts.append(f"trial AUC {part['trial_auc']:.2f}")
            lines.append(f"{NAMES[name]}: {', '.join(facts)}.")
    return "\n".join(lines)
