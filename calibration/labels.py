"""From markers to labelled trials."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import cast, get_args

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import listing
from bci.errors import InputError
from bci.signals import TRIAL_END, Label, Marker, ProtocolName
from bci.treatment.trials import BLOCK_S, EYES_CLOSED, STIMULUS_S, Trial

LABELS: tuple[Label, ...] = get_args(Label)
BRIEF_S = 1.0  # a brief stimulus whose length is not stated
LONGEST_BRIEF_S = 2.0
GRACE_S = 4.0  # healthy: a therapy this long after a stimulus still answers it


def parse_labels(options: Iterable[str]) -> dict[str, Label]:
    """`MARKER=class` options. The last `=` splits, so a marker may hold `=` or commas."""
    labels: dict[str, Label] = {}
    for option in options:
        marker, _, label = (part.strip() for part in option.rpartition("="))
        if not marker or label.lower() not in LABELS:
            raise InputError(
                f"--label {option!r} is not MARKER=pain, MARKER=nonpain or MARKER=rest. "
                "Write it as in --label T1=pain."
            )
        if labels.setdefault(marker, cast(Label, label.lower())) != label.lower():
            raise InputError(f"--label gives the marker {marker!r} two classes. Keep one.")
    return labels


def list_markers(markers: Iterable[Marker]) -> str:
    """The commonest markers with their counts, for a message."""
    counts = Counter(marker.text.strip() for marker in markers)
    return listing(f"{text[:60]!r} ({count})" for text, count in counts.most_common())


def check_labels(labels: Mapping[str, Label], markers: Sequence[Marker], source: str) -> list[str]:
    """Refuse labels that leave a class without any marker, and warn of other idle ones."""
    texts = {marker.text.strip() for marker in markers}
    if not (unknown := [text for text in labels if text not in texts]):
        return []
    message = (
        f"No marker {listing(map(repr, unknown))} in {source}. "
        f"Markers found: {list_markers(markers)}. Give --label one of these."
    )
    if set(labels.values()) - {label for text, label in labels.items() if text in texts}:
        raise InputError(message)
    return [message]


def find_trials(
    markers: Iterable[Marker],
    protocol: ProtocolName,
    labels: Mapping[str, Label] | None = None,
    brief: bool = False,
) -> list[Trial]:
    """The trials in order of time. Markers named after a class need no label.

    A trial lasts for its marker's duration, else until an `end` marker, else for the protocol's
    usual length; never past the next trial. A marker that repeats within that usual length
    carries its trial on, unless the stimuli are `brief`.
    """
    classes: dict[str, Label] = {label: label for label in LABELS}
    classes |= {EYES_CLOSED: "rest", **(labels or {})}
    usual_s = BLOCK_S if protocol == "patient" else BRIEF_S if brief else STIMULUS_S
    trials: list[Trial] = []
    running: Marker | None = None  # the last marker of a trial whose end was not stated
    for marker in sorted(markers, key=lambda marker: marker.time_s):
        text = marker.text.strip()
        text = text if text in classes or text.lower() not in (*LABELS, TRIAL_END) else text.lower()
        if text not in classes:
            if text == TRIAL_END and running:
                trials[-1] = _until(trials[-1], marker.time_s)
                running = None
            continue
        repeats = running and running.text == marker.text and not (marker.duration_s or brief)
        if running and repeats and marker.time_s - running.time_s < 0.95 * usual_s:
            trials[-1] = _until(trials[-1], 2 * marker.time_s - running.time_s)
        else:
            if trials and marker.time_s < trials[-1].start_s + trials[-1].duration_s:
                trials[-1] = _until(trials[-1], marker.time_s)
            trials.append(Trial(marker.time_s, marker.duration_s or usual_s, classes[text]))
        running = None if marker.duration_s else marker
    return [trial for trial in trials if trial.duration_s > 0]


def are_brief(
    files: Sequence[Sequence[Marker]], protocol: ProtocolName, labels: Mapping[str, Label]
) -> bool:
    """Whether pain comes as brief stimuli: short ones, or bare onsets with no rest marked."""
    trials = [trial for markers in files for trial in find_trials(markers, protocol, labels)]
    lengths_s = [trial.duration_s for trial in trials if trial.label == "pain"]
    if protocol == "patient" or not lengths_s:
        return False
    onsets_s = {trial.start_s for trial in trials}
    stated = any(
        each.text.strip().lower() == TRIAL_END or (each.duration_s and each.time_s in onsets_s)
        for markers in files
        for each in markers
    )
    marks_rest = any(trial.label == "rest" for trial in trials)
    return median(lengths_s) <= LONGEST_BRIEF_S or not (stated or marks_rest)


def with_rest(
    files: Sequence[Sequence[Trial]], spans_s: Sequence[tuple[float, float]], brief: bool
) -> list[list[Trial]]:
    """Each file's trials. Where none marks rest, the time away from any stimulus is rest.

    A non-painful stimulus stands in for it where stimuli are long, or leave too few pauses.
    """
    counts = Counter(trial.label for trials in files for trial in trials)
    pauses = [_pauses(trials, *span_s) for trials, span_s in zip(files, spans_s, strict=True)]
    enough = brief and 2 * sum(map(len, pauses)) >= counts["pain"]
    if counts["rest"] or (counts["nonpain"] and not enough):
        return [list(trials) for trials in files]
    return [sorted([*trials, *rest]) for trials, rest in zip(files, pauses, strict=True)]


def baseline(labels: NDArray[np.str_]) -> Label:
    """What pain is scored against: rest, as published, or else the non-painful stimulus."""
    return "rest" if "rest" in labels else "nonpain"


def _pauses(trials: Sequence[Trial], start_s: float, end_s: float) -> list[Trial]:
    """From where a therapy would no longer answer a stimulus, up to the next one."""
    if not trials:
        return []
    ends_s = [trial.start_s + max(trial.duration_s, BRIEF_S) for trial in trials]
    nexts_s = [trial.start_s for trial in trials[1:]]
    gaps_s = [next_s - each_s for each_s, next_s in zip(ends_s, nexts_s, strict=False)]
    away_s = min(GRACE_S, max(median(gaps_s) / 2, 0)) if gaps_s else GRACE_S
    froms_s = [start_s, *(each_s + away_s for each_s in ends_s)]
    pauses = zip(froms_s, [trials[0].start_s, *nexts_s, end_s], strict=True)
    return [Trial(a_s, b_s - a_s, "rest") for a_s, b_s in pauses if b_s - a_s >= BRIEF_S]


def _until(trial: Trial, end_s: float) -> Trial:
    return trial._replace(duration_s=end_s - trial.start_s)
