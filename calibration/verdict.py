"""What training found, in plain words."""

from collections.abc import Mapping, Sequence

from bci.decoding.cap import EYES_CLOSED_NOTE
from bci.model import Model, Scores
from bci.signals import Modality

NAMES: dict[str, str] = {"eeg": "EEG", "sc": "Skin conductance"}
WORDS: dict[str, str] = {"eeg": "EEG", "sc": "skin conductance"}  # within a sentence
HIGH_REJECTED_SHARE = 0.2
_MENDS = {
    ("eeg", "artefact"): "Look for loose electrodes and movement. The limit is set at training: "
    "decoding.reject_uv for classic, and else learnt, up to decoding.ceiling_uv.",
    ("sc", "artefact"): "Check the electrodes and sc.unit. The limit is decoding.reject_us.",
    ("eeg", "gap"): "Check the link to the amplifier. The limit is eeg.gap_ms.",
    ("eeg", EYES_CLOSED_NOTE): "Ask the person to keep their eyes open, or calibrate again with a "
    "minute of closed eyes.",
    ("eeg", "flat"): "Mend the electrode, or train without it (decoding.exclude).",
}


def advice(modality: str, causes: Mapping[str, int]) -> str:
    """The commonest cause of rejection, and its mend."""
    cause = max(causes, key=lambda cause: causes[cause])
    return f"mostly as '{cause}'. " + _MENDS.get(
        (modality, cause), "Check the sensor and its link."
    )


def rejection_warning(modality: str, share: float, causes: Mapping[str, int]) -> list[str]:
    if share <= HIGH_REJECTED_SHARE:
        return []
    return [f"{NAMES[modality]}: {share:.0%} of windows were rejected, {advice(modality, causes)}"]


def verdict(scores: Mapping[Modality, Scores], remarks: Sequence[str] = ()) -> str:
    """The conclusion, a line for each signal, and the remarks. The report has the statistics."""
    if any(each.beats_chance for each in scores.values()):
        lines = ["The model beats chance."]
    else:
        lines = [
            "The model does not beat chance, so its triggers would be guesses. "
            "Check the electrodes, and record more trials."
        ]
    for modality, each in scores.items():
        trials = sum(label in each.two_classes.classes for label in each.trial_labels)
        other = "rest" if each.two_classes.classes[1] == "rest" else "the painless stimulus"
        lines.append(
            f"{NAMES[modality]} told pain from {other} in {each.trial_accuracy:.0%} of {trials} "
            "unseen trials, where guessing gives 50%. That is "
            f"{'better than' if each.beats_chance else 'not clearly better than'} chance."
        )
    return "\n".join([*lines, *remarks])


def details(model: Model) -> str:
    """The figures behind the verdict, for a terminal."""
    lines = []
    for modality, each in model.scores.items():
        weight = model.weights[modality == "sc"]
        low, high = each.trial_auc_interval
        lines += [
            f"{NAMES[modality]}: {each.method}",
            f"  window accuracy {each.window_accuracy:.0%}, trial accuracy "
            f"{each.trial_accuracy:.0%}, trial AUC {each.trial_auc:.2f} ({low:.2f} to {high:.2f})",
            f"  {each.rejected_share:.0%} of windows rejected, {weight:.0%} of the decision",
        ]
        if three := each.three_classes:
            lines.append(
                f"  three classes: window accuracy {three.window_accuracy:.0%}, "
                f"trial accuracy {three.trial_accuracy:.0%} (guessing gives 33%)"
            )
    in_use = "evidence" if model.trigger.rule == "evidence" else "published"
    lines += ["", "Trigger, unseen data  threshold   recall   by chance   false a minute   delay"]
    for name, rule in model.trigger_scores.items():
        lines.append(
            f"  {name + ' (in use)' * (name == in_use):20}{rule.threshold:9.2f}"
            f"{shown(rule.recall, '{:.0%}'):>9}{shown(rule.chance_recall, '{:.0%}'):>12}"
            f"{shown(rule.false_per_min, '{:.2f}'):>17}"
            f"{shown(rule.delay_s, '{:.1f} s'):>8}"
        )
    return "\n".join(lines)


def shown(value: float | None, form: str) -> str:
    return "n/a" if value is None else form.format(value)
