"""An events table beside a recording, as in BIDS: onsets in seconds from the first sample."""

import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.bids.sidecars import files_in, nearest
from bci.formats.markers.triggers import code_text
from bci.formats.tables import Table, read_table
from bci.formats.tables.cells import is_number
from bci.formats.tables.layout import column_key
from bci.signals import TRIAL_END, Floats, Marker

_UNITS = ("", "_s", "_sec", "_seconds", "_ms")
_ONSETS = ("onset", "time", "start", "onset_time", "start_time", "timestamp")
ONSET = "|".join(name + unit for unit in _UNITS for name in _ONSETS)
DURATION = "|".join(f"duration{unit}" for unit in _UNITS)
# In order of preference.
TEXT = (
    "trial_type|label|marker|condition|event|description|event_type|event_name|type|name|"
    "stimulus|stim|stim_type|value|event_value|event_code|code|trigger"
)
# Words that say that something happened, and leave it to another column to say what.
_VAGUE = ("stimulus", "stim", "status", "trigger", "event", "marker", "response", "comment")
# The column in which our own export tells the recording's markers from the rest of its log.
ORIGIN, MARKER, TRIAL, LOG = "origin", "marker", "marker and its end", "log"
GAP = "BAD_gap"


def events_beside(recording: Path) -> Path | None:
    """`NAME_events.tsv` or `.csv` for `NAME.edf` or `NAME_eeg.edf`; else by BIDS inheritance."""
    stem = Path(re.sub(r"(?i)\.gz$", "", recording.name)).stem
    stems = "|".join(map(re.escape, (stem, re.sub(r"(?i)_(eeg|physio)$", "", stem))))
    name = re.compile(rf"({stems})[_. -]events\.(tsv|csv|txt)", re.IGNORECASE)
    found = [path for path in files_in(recording.parent) if name.fullmatch(path.name)]
    if len(found) > 1:
        names = listing(path.name for path in found)
        raise InputError(f"{recording} has several events tables: {names}. Keep one of them.")
    return found[0] if found else nearest(recording, "events", ".tsv")


def read_events(
    path: Path, start_s: float, end_s: float, warnings: list[str], *, column: str = ""
) -> list[Marker]:
    """The table's events, on the clock of a recording that runs from `start_s` to `end_s`.

    `column` names the one that holds the texts, if the table has it.
    """
    table = read_table(path, [ONSET])
    warnings += table.warnings
    onsets_s = _seconds(table, ONSET)
    durations_s = _seconds(table, DURATION) if DURATION in table else np.zeros(len(table))
    if start_s < 1e8 or not (onsets_s > 1e8).any():  # else both are in Unix time already
        onsets_s += start_s
    texts = _texts(table, column, path, warnings)
    stated = table.texts(ONSET)
    for row in np.flatnonzero(np.isnan(onsets_s)).tolist():
        if not stated[row]:
            raise table.error(row, ONSET, "is no onset. Write the seconds from the first sample")
    for row in np.flatnonzero(durations_s < 0).tolist():
        raise table.error(row, DURATION, "is negative. Write the event's length in seconds")
    rows = [row for row, text in enumerate(texts) if text and math.isfinite(onsets_s[row])]
    if len(rows) < len(table):
        count = len(table) - len(rows)
        warnings.append(f"{path.name}: rows with no onset or no name were left out ({count:,}).")
    warnings += _spelled_twice(texts, path)
    if late := [row for row in rows if onsets_s[row] > end_s + 1e-3]:
        problem = table.error(
            late[0],
            ONSET,
            f"is after the recording's end at {end_s - start_s:.1f} s ({len(late)} of "
            f"{len(rows)} events are). Onsets are seconds from the first sample: "
            "if these are milliseconds, name the column onset_ms",
        )
        if len(late) > len(rows) / 2:
            raise problem
        warnings.append(str(problem))
    if (durations_s > end_s - start_s + 1).sum() > len(rows) / 2:
        warnings.append(
            f"{path.name}: its events last longer than the recording. If the durations are "
            "milliseconds, name the column duration_ms."
        )
    lengths_s = np.nan_to_num(durations_s).tolist()
    markers = {row: Marker(float(onsets_s[row]), texts[row], lengths_s[row]) for row in rows}
    return list(_as_recorded(table, markers))


def _seconds(table: Table, column: str) -> Floats:
    name = next(name for name in column.split("|") if name in table)
    return table.numbers(name) / (1000 if name.endswith("_ms") else 1)


def _texts(table: Table, chosen: str, path: Path, warnings: list[str]) -> list[str]:
    """Each row's text, from the column that names the events best."""
    if chosen and chosen in table:
        return [code_text(text) for text in table.texts(chosen)]
    timing = f"{ONSET}|{DURATION}|sample".split("|")
    others = [name for name in table.columns if column_key(name) not in timing]
    names = [name for name in TEXT.split("|") if name in table] or others
    if not names:
        warnings.append(f"{path.name} does not name its events, so each is called 'event'.")
        return ["event"] * len(table)
    columns = {name: [code_text(text) for text in table.texts(name)] for name in names}
    telling = {name: texts for name, texts in columns.items() if any(texts) and not _counts(texts)}
    if not telling:  # then any column of words is better than a count
        spare = {name: [code_text(text) for text in table.texts(name)] for name in others}
        worded = {n: t for n, t in spare.items() if not _counts(t) and not any(map(is_number, t))}
        columns = {name: texts for name, texts in worded.items() if any(texts)} | columns
    columns = telling or columns
    ranked = sorted(columns, key=lambda name: _is_vague(columns[name]))
    # BIDS writes n/a as the trial type of an event that has only a value.
    rows = zip(*(columns[name] for name in ranked), strict=True)
    texts = [next(filter(None, row), "") for row in rows]
    finer = [
        name
        for name in ranked[1:]
        if len({pair for pair in zip(texts, columns[name], strict=True) if pair[1]})
        > len({text for text, other in zip(texts, columns[name], strict=True) if other})
    ]
    if all(map(is_number, filter(None, texts))):  # words may name what these numbers only count
        finer = finer or [n for n in ranked[1:] if not any(map(is_number, columns[n]))]
    if finer or ranked[0] != next(iter(columns)):
        warnings.append(
            f"{path.name}: the markers come from the column {listing(ranked[:1])}, and not from "
            f"{listing(finer or ranked[1:])}. To take another, name it with --marker-stream."
        )
    return texts


def _counts(texts: list[str]) -> bool:
    """Whether a column only numbers the rows, as 1, 2, 3 or as trial1, trial2, trial3."""
    parts = [match for text in texts if (match := re.fullmatch(r"(\D*)(\d{1,9})", text))]
    is_alike = len(parts) == len(texts) > 2 and len({part[1] for part in parts}) == 1
    return is_alike and bool((np.diff([int(part[2]) for part in parts]) == 1).all())


def _is_vague(texts: list[str]) -> bool:
    return all(text.casefold() in ("", "boundary", *_VAGUE) for text in texts)


def _as_recorded(table: Table, markers: dict[int, Marker]) -> Iterator[Marker]:
    """Our own export joins a trial and its end in one row, and adds the run's log. Undo that."""
    origins = table.texts(ORIGIN) if ORIGIN in table else []
    is_ours = bool(origins) and set(origins) <= {MARKER, TRIAL, LOG}
    notes = table.texts("note") if "note" in table else [""] * len(table)
    ends_s = table.numbers("end") if is_ours else np.empty(0)
    for row, marker in markers.items():
        if marker.text == GAP and (lost := re.match(r"([\d.]+) s were lost", notes[row])):
            yield marker._replace(duration_s=float(lost[1]))
        elif not is_ours or origins[row] == MARKER:
            yield marker
        elif origins[row] == TRIAL:
            yield marker._replace(duration_s=0.0)
            yield Marker(float(ends_s[row]), TRIAL_END)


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
