"""A recording's trials, waves, trains and log, as the rows of a BIDS events table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bci.base.wording import printable
from bci.formats.bids.events import GAP, LOG, MARKER, ORIGIN, TRIAL
from bci.records.record import Record
from bci.signals import TRIAL_END, Recording
from calibration.labels import LABELS
from study.runs import trains_s

COLUMNS = ("onset", "duration", "trial_type", "sample", "rating", "note", ORIGIN, "end")
DESCRIPTIONS = {
    "trial_type": {
        "Description": "pain, nonpain or rest: a trial. therapy: a wave, from its start until it "
        "is back in the sea. train: current, from the first pulse to the last. BAD_gap: samples "
        "were lost here. Else the kind of an entry in the run's log, or a marker's own text."
    },
    "sample": {"Description": "The EEG sample nearest to the onset, from 0."},
    "rating": {"Description": "The pain that the person reported, from 0 to 10."},
    "note": {"Description": "The entry in words."},
    ORIGIN: {"Description": f"Where the row comes from: a {MARKER}, a {TRIAL}, or the {LOG}."},
    "end": {"Description": "The onset of the marker that ended the trial.", "Units": "s"},
}
GAP_S = 0.1
EDGE_S = 0.5  # an event this near the EEG's ends is put on them; one further out is left out


class _Row(NamedTuple):
    time_s: float
    duration_s: float
    kind: str
    note: str = "n/a"
    rating: object = "n/a"
    origin: str = LOG


def event_rows(recording: Recording, record: Record | None) -> list[tuple[object, ...]]:
    """Onsets count samples, since a BIDS file has no gaps and no drift."""
    assert recording.eeg is not None
    times_s, rate_hz = recording.eeg.times_s, recording.eeg.rate_hz
    rows = [*_markers(recording), *(_log(record) if record else ())]
    for index in np.flatnonzero(np.diff(times_s) > GAP_S):
        lost = f"{times_s[index + 1] - times_s[index] - 1 / rate_hz:.4f} s were lost"
        rows.append(_Row(float(times_s[index + 1]), 0, GAP, lost))
    rows = sorted(
        (row for row in rows if times_s[0] - EDGE_S <= row.time_s <= times_s[-1] + EDGE_S),
        key=lambda row: row.time_s,
    )
    spans_s = np.reshape([(row.time_s, row.time_s + row.duration_s) for row in rows], (-1, 2))
    places = np.interp(spans_s, np.maximum.accumulate(times_s), np.arange(len(times_s))).tolist()
    return [
        (
            round(sample / rate_hz, 4),
            round(row.duration_s, 4),
            printable(row.kind, 200),
            round(sample),
            row.rating,
            printable(row.note, 500),
            row.origin,
            round(end / rate_hz, 4) if row.origin == TRIAL else "n/a",
        )
        for (sample, end), row in zip(places, rows, strict=True)
    ]


def _markers(recording: Recording) -> list[_Row]:
    """A trial and the marker of its end become one row."""
    rows: list[_Row] = []
    running = None
    for marker in recording.markers:
        if marker.text == TRIAL_END and running is not None:
            trial = rows[running]
            rows[running] = trial._replace(duration_s=marker.time_s - trial.time_s, origin=TRIAL)
            running = None
        elif marker.text.strip():
            running = len(rows) if marker.text in LABELS else running
            rows.append(_Row(marker.time_s, marker.duration_s, marker.text, origin=MARKER))
    return rows


def _log(record: Record) -> Iterator[_Row]:
    for event in record.events:
        data = event.data
        if event.kind == "therapy" and "end_s" in data:
            yield _Row(data["start_s"], data["end_s"] - data["start_s"], event.kind, event.text)
        else:
            rating = "n/a" if data.get("rating") is None else data["rating"]
            yield _Row(event.time_s, 0, event.kind, event.text or "n/a", rating)
    wiring = record.header.settings.stimulator
    for name in ("tibial", "peroneal", "pain"):
        for start_s, end_s in trains_s(record, getattr(wiring, f"{name}_channel")):
            yield _Row(record.start_s + start_s, end_s - start_s, "train", f"{name} channel")
