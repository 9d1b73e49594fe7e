"""From markers to labelled trials."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import cast, get_args

from bci.base.wording import listing
from bci.errors import InputError
from bci.signals import TRIAL_END, Label, Marker, ProtocolName
from bci.treatment.trials import BLOCK_S, STIMULUS_S, Trial

LABELS: tuple[Label, ...] = get_args(Label)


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
    markers: Iterable[Marker], protocol: ProtocolName, labels: Mapping[str, Label] | None = None
) -> list[Trial]:
    """The trials in order of time. Markers named after a class need no label.

    A trial lasts for its marker's duration, else until an `end` marker, else for the protocol's
    usual length; never past the next trial. A marker that repeats within that usual length
    carries its trial on.
    """
    classes: dict[str, Label] = {label: label for label in LABELS} | dict(labels or {})
    usual_s = BLOCK_S if protocol == "patient" else STIMULUS_S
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
        repeats = running and running.text == marker.text and not marker.duration_s
        if running and repeats and marker.time_s - running.time_s < 0.95 * usual_s:
            trials[-1] = _until(trials[-1], 2 * marker.time_s - running.time_s)
        else:
            if trials and marker.time_s < trials[-1].start_s + trials[-1].duration_s:
                trials[-1] = _until(trials[-1], marker.time_s)
            trials.append(Trial(marker.time_s, marker.duration_s or usual_s, classes[text]))
        running = None if marker.duration_s else marker
    return [trial for trial in trials if trial.duration_s > 0]


def _until(trial: Trial, end_s: float) -> Trial:
    return trial._replace(duration_s=end_s - trial.start_s)
