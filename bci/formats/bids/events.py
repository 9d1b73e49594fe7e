"""An events table beside a recording, as in BIDS: onsets in seconds from the first sample."""

import math
import re
import unicodedata
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import limits
from bci.formats.bids.sidecars import nearest
from bci.formats.tables import cells, read_table
from bci.signals import Marker

ONSET = "onset|onset_s|time_s|time|start_s|start"
DURATION = "duration|duration_s"
TEXT = "trial_type|label|marker|event|condition|description|value"


def events_beside(recording: Path) -> Path | None:
    """For `NAME.edf` or `NAME_eeg.edf`: `NAME_events.tsv` or `.csv`, in any letter case."""
    stem = Path(re.sub(r"(?i)\.gz$", "", recording.name)).stem
    stems = "|".join(map(re.escape, (stem, re.sub(r"(?i)_eeg$", "", stem))))
    name = re.compile(rf"({stems})[_. -]events\.(tsv|csv|txt)", re.IGNORECASE)
    try:
        found = sorted(path for path in recording.parent.iterdir() if name.fullmatch(path.name))
    except OSError as error:
        raise limits.unreadable(recording.parent, error) from error
    if len(found) > 1:
        names = listing(path.name for path in found)
        raise InputError(f"{recording} has several events tables: {names}. Keep one of them.")
    return found[0] if found else nearest(recording, "events", ".tsv")


def read_events(path: Path, start_s: float, end_s: float, warnings: list[str]) -> list[Marker]:
    """The table's events, on the clock of a recording that runs from `start_s` to `end_s`."""
    table = read_table(path, [ONSET, TEXT])
    warnings += table.warnings
    onsets_s = table.numbers(ONSET).tolist()
    durations_s = table.numbers(DURATION).tolist() if DURATION in table else [0.0] * len(table)
    # BIDS writes n/a as the trial type of an event that has only a value.
    choices = zip(*(table.texts(name) for name in TEXT.split("|") if name in table), strict=True)
    texts = [next((t for t in row if t.casefold() not in cells.MISSING), "") for row in choices]
    markers = []
    for row, (onset_s, duration_s) in enumerate(zip(onsets_s, durations_s, strict=True)):
        if math.isnan(onset_s):
            raise table.error(row, ONSET, "is no onset. Write the seconds from the first sample")
        if duration_s < 0:
            raise table.error(row, DURATION, "is negative. Write the event's length in seconds")
        if not texts[row]:
            raise table.error(row, TEXT, "names no event. Name it, or remove the row")
        markers.append(Marker(start_s + onset_s, texts[row], duration_s if duration_s > 0 else 0.0))
    warnings += _spelled_twice(texts, path)
    if late := [row for row, marker in enumerate(markers) if marker.time_s > end_s]:
        problem = table.error(
            late[0],
            ONSET,
            f"is after the recording's end at {end_s - start_s:.1f} s ({len(late)} of "
            f"{len(markers)} events are). Onsets are seconds from the first sample",
        )
        if len(late) > len(markers) / 2:
            raise problem
        warnings.append(str(problem))
    return markers


def _spelled_twice(texts: list[str], path: Path) -> list[str]:
    """`pain` and `Pain.` are probably one event, but only the user knows."""
    spellings: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        key = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
        spellings.setdefault(key, []).append(repr(text))
    return [
        f"{path.name} has {listing(alike)}, which count as different markers. "
        "If they are one, spell them alike."
        for alike in spellings.values()
        if len(alike) > 1
    ]
