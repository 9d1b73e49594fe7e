"""What counts as a hit and as a false trigger, and what chance would give."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import ROUNDING_S
from bci.engine import Step
from bci.signals import Label, ProtocolName
from bci.treatment.trials import Trial
from calibration.labels import BRIEF_S, GRACE_S, LABELS

CHUNK_S = 6.0  # patient: blocks are scored in chunks
LINGER_S = 1.0  # a decision this soon after pain rests mostly on it, so it is never false
SHIFTS = 100

Run = tuple[Sequence[Step], Sequence[Trial]]


def score_triggers(runs: Iterable[Run], protocol: ProtocolName) -> dict[str, Any]:
    """Hits and false triggers, pooled over runs."""
    fired: dict[Label, list[bool]] = {label: [] for label in LABELS}
    delays_s: list[float] = []
    triggers = false = rest_steps = hidden_steps = 0
    for steps, trials in runs:
        edges, in_pain = _edges(steps, trials, protocol)
        for trial, each in zip(trials, edges, strict=True):
            for span in map(slice, each, each[1:]):
                if steps[span] and not (protocol == "patient" and _lost_to_therapy(steps[span])):
                    fired[trial.label].append(any(step.triggered for step in steps[span]))
            hits_s = [step.time_s for step in steps[each[0] : each[-1]] if step.triggered]
            if hits_s and trial.label == "pain":
                delays_s.append(hits_s[0] - trial.start_s)
        after_hit = False
        for step, pain in zip(steps, in_pain.tolist(), strict=True):
            # Rest counts while a false trigger could come, or while one runs its course.
            watched = step.p_eeg is not None or step.p_sc is not None or step.triggered
            rest_steps += not pain and (watched or (resting(step) and not after_hit))
            hidden_steps += not pain and not watched and resting(step) and after_hit
            if step.triggered:
                triggers, false, after_hit = triggers + 1, false + (not pain), pain
    step_min = PROTOCOLS[protocol].step_s / 60
    rest_min, pain_free_min = rest_steps * step_min, (rest_steps + hidden_steps) * step_min
    return {
        "recall": ratio(sum(fired["pain"]), len(fired["pain"])),
        "precision": ratio(triggers - false, triggers),
        "false_triggers": false,
        "false_triggers_per_min": ratio(false, rest_min),
        "rest_min": rest_min,
        # With the time that rightful therapies hid: what the person meets, and the budget limits.
        "false_triggers_per_pain_free_min": ratio(false, pain_free_min),
        "pain_free_min": pain_free_min,
        "delay_s": median(delays_s) if delays_s else None,
        "scored": {label: len(each) for label, each in fired.items() if each},
        "trigger_rates": {label: fmean(each) for label, each in fired.items() if each},
    }


def score_chance(runs: Iterable[Run], protocol: ProtocolName) -> dict[str, float | None]:
    """What the same triggers score when they are shifted in time, round the end of their run."""
    answered = in_time = 0.0
    spans = triggers = 0
    for steps, trials in runs:
        edges, in_pain = _edges(steps, trials, protocol)
        pains = [each for trial, each in zip(trials, edges, strict=True) if trial.label == "pain"]
        scored = [span for each in pains for span in map(slice, each, each[1:]) if steps[span]]
        spans += len(scored)
        if not len(at := np.flatnonzero([step.triggered for step in steps])):
            continue
        shifts = np.linspace(0, len(steps), SHIFTS + 2)[1:-1].astype(int)
        moved = (at + shifts[:, None]) % len(steps)
        answered += sum(((moved >= s.start) & (moved < s.stop)).any(axis=1).mean() for s in scored)
        in_time, triggers = in_time + in_pain[moved].sum(axis=1).mean(), triggers + len(at)
    return {"chance_recall": ratio(answered, spans), "chance_precision": ratio(in_time, triggers)}


def _edges(
    steps: Sequence[Step], trials: Sequence[Trial], protocol: ProtocolName
) -> tuple[list[list[int]], NDArray[np.bool_]]:
    """Each trial's scored spans as places in `steps`, and the steps at which none is false."""
    times_s = np.array([step.time_s for step in steps]) - ROUNDING_S
    edges, in_pain = [], np.zeros(len(steps), bool)
    for trial, edges_s in zip(trials, _scored_spans(trials, protocol), strict=True):
        edges.append(np.searchsorted(times_s, edges_s, "right").tolist())
        if trial.label == "pain":
            after_s = max(edges_s[-1], trial.start_s + trial.duration_s + LINGER_S)
            in_pain[edges[-1][0] : np.searchsorted(times_s, after_s, "right")] = True
    return edges, in_pain


def _scored_spans(trials: Sequence[Trial], protocol: ProtocolName) -> Iterable[list[float]]:
    """For each trial, the edges of the spans in which a therapy counts as its answer."""
    next_starts_s = [trial.start_s for trial in trials[1:]] + [np.inf]
    for (start_s, duration_s, _), next_s in zip(trials, next_starts_s, strict=False):
        if protocol == "healthy":
            yield [start_s, min(start_s + max(duration_s, BRIEF_S) + GRACE_S, next_s)]
        else:
            chunks = max(1, round(duration_s / CHUNK_S))
            yield np.linspace(start_s, start_s + duration_s, chunks + 1).tolist()


def resting(step: Step) -> bool:
    return "therapy" in (step.eeg_note, step.sc_note)


def _lost_to_therapy(steps: Sequence[Step]) -> bool:
    """A therapy outlasts a chunk, so some chunks hold no decision to score."""
    undecided = all(step.p_fused is None and not step.triggered for step in steps)
    return undecided and any(map(resting, steps))


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
