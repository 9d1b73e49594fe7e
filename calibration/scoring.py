"""Scoring a run or a replay, by the paper's online tests where it has trials."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import logit

from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import TriggerRule
from bci.engine import Step
from bci.model import Model
from bci.signals import Label, Marker, Modality, ProtocolName
from bci.treatment.trials import Trial
from calibration import spans, statistics
from calibration.hits import ratio, resting, score_chance, score_triggers
from calibration.labels import are_brief, baseline, find_trials, with_rest
from calibration.verdict import NAMES, rejection_warning, shown

_MODALITIES: tuple[Modality, ...] = ("eeg", "sc")


def summarise(
    steps: Sequence[Step],
    markers: Iterable[Marker],
    protocol: ProtocolName,
    labels: Mapping[str, Label] | None = None,
    *,
    open_loop: bool = False,
    model: Model | None = None,
) -> dict[str, Any]:
    """The result as JSON values. A figure that nothing supports is None.

    Give the `model` that made the steps, or they are scored as a default model's would be.
    """
    markers, step_s = list(markers), PROTOCOLS[protocol].step_s
    brief = model.brief if model else are_brief([markers], protocol, labels or {})
    trials = find_trials(markers, protocol, labels, brief)
    summary: dict[str, Any] = {
        "therapies": sum(step.triggered for step in steps),
        "steps": len(steps),
        "duration_s": len(steps) * step_s,
    }
    if trials:
        runs = [(steps, trials)]
        scores = score_triggers(runs, protocol) | score_chance(runs, protocol)
        summary |= dict.fromkeys(scores) if open_loop else scores
    warnings = []
    for name in _MODALITIES:
        values = [getattr(step, f"p_{name}") for step in steps]
        notes = Counter(getattr(step, f"{name}_note") for step in steps)
        if not set(notes) - {""} and all(value is None for value in values):
            continue  # the model has no such decoder
        causes = {note: n for note, n in notes.items() if note not in ("", "therapy", "filling")}
        share = ratio(sum(causes.values()), sum(causes.values()) + notes[""])
        summary[name] = {"rejected_share": share, "rejected": causes}
        summary[name]["therapies_supported"] = _supported(steps, name, model, step_s)
        if trials and not notes["therapy"]:  # a therapy hides the rest of its own trial
            span = spans.SKIN if name == "sc" else spans.Span(step_s)
            if decoder := getattr(model, name, None):
                span = spans.span_of(decoder.front, brief, getattr(decoder, "lag_s", 0))
            (all_trials,) = with_rest(
                [trials], [(steps[0].time_s - step_s, steps[-1].time_s)], brief
            )
            summary[name] |= _trial_scores(steps, values, all_trials, span)
        warnings += rejection_warning(name, share or 0.0, causes)
    return summary | {"warnings": warnings}


def _supported(steps: Sequence[Step], name: Modality, model: Model | None, step_s: float) -> int:
    """The therapies for which this signal's part in the trigger's rule pointed to pain."""
    rule = model.trigger if model else TriggerRule(rule="evidence", threshold=0.5)
    weights = model.weights if model else (1.0, 1.0)
    if not weights[name == "sc"]:
        return 0
    # A step holds the EEG's probability as shown, and not as the trigger got it. But evidence
    # adds up, so the EEG's part is what the skin's leaves of the whole.
    by_rest = model is not None and name == "eeg" and rule.rule == "evidence"
    alone = rule.fusion((0, weights[1]) if name == "sc" or by_rest else (1, 0), step_s)
    supported = 0
    for index, step in enumerate(steps):
        if resting(step) and step.p_eeg is None:  # the skin's longer window rests longer
            alone.restart()
            continue
        part = logit(alone((step.p_eeg, step.p_sc)) or 0.5)
        if step.triggered and rule.rule != "evidence":  # these look at four steps at most
            alone.restart()
            recent = [alone((s.p_eeg, s.p_sc)) for s in steps[max(0, index - 3) : index + 1]]
            part = logit(recent[-1] or 0.5)
        if step.triggered:
            supported += (logit(step.p_fused or 0.5) - part if by_rest else part) > 1e-6
    return int(supported)


def _trial_scores(
    steps: Sequence[Step], values: Sequence[float | None], trials: Sequence[Trial], span: spans.Span
) -> dict[str, Any]:
    """Over the trials that the run reached."""
    trial = span.trial_of(np.array([step.time_s for step in steps]), trials)
    scores = spans.trial_scores(np.array(values, float), trial, len(trials))
    labels = np.array([each.label for each in trials])
    scored = np.isin(labels, ("pain", baseline(labels))) & np.isin(np.arange(len(trials)), trial)
    if len(set(pain := labels[scored] == "pain")) < 2:
        return {}
    return {
        "trial_accuracy": statistics.accuracy(scores[scored], pain),
        "trial_auc": statistics.auc(scores[scored], pain),
    }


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
            "The same therapies, shifted in time, would score by chance: "
            f"recall {shown(summary.get('chance_recall'), '{:.0%}')}, "
            f"precision {shown(summary.get('chance_precision'), '{:.0%}')}.",
            f"False triggers: {summary['false_triggers']} in {summary['pain_free_min']:.1f} min "
            f"without pain ({shown(summary['false_triggers_per_pain_free_min'], '{:.2f}')} a "
            f"minute, or {shown(summary['false_triggers_per_min'], '{:.2f}')} without the time "
            "that rightful therapies took).",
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
