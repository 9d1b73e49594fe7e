"""Markers out of one stream: text or numbers, one channel or several, events or a sampled line."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import printable
from bci.formats import timing
from bci.formats.markers.triggers import line_markers, word_markers
from bci.formats.streams import Loaded, Stream
from bci.signals import Floats, Marker

DURATION_CHANNELS = ("duration", "duration_s")
FASTEST_EVENTS_HZ = 30  # what comes faster, and steadily, is a sampled line


def read_markers(stream: Stream, warnings: list[str] | None = None) -> list[Marker]:
    """Several channels are joined by commas, but one named `duration` gives the durations."""
    times_s, values = stream.load(range(len(stream.channels)))
    notes = [] if warnings is None else warnings
    if stream.is_lsl and (np.diff(times_s[np.isfinite(times_s)]) < -timing.SLOW_GAP_S).any():
        notes.append(
            f"{printable(stream.name)}: its time stamps step back, so some of its markers may be "
            "on the wrong samples."
        )
    if (stream.is_lsl or not stream.is_text) and _is_sampled(times_s, values, stream):
        markers = []
        for label, line in zip(stream.channels, values.T, strict=True):
            name = label or stream.name
            markers += (
                word_markers(times_s, line.tolist())
                if stream.is_text
                else line_markers(times_s, line, name, notes)
            )
        return markers
    labels = [label.lower() for label in stream.channels]
    timed = next((i for i, label in enumerate(labels) if i and label in DURATION_CHANNELS), None)
    markers = []
    for time_s, row in zip(times_s.tolist(), values, strict=True):
        cells = [_text(value) for value in row]
        duration_s = _duration_s(cells.pop(timed)) if timed else 0.0
        if (text := ",".join(filter(None, cells))) and math.isfinite(time_s):
            markers.append(Marker(time_s, text, duration_s))
    return markers


def marker_stream(name: str, markers: Sequence[Marker], *, spare_rank: int = 0) -> Stream:
    """Markers that are already in memory, as a stream."""

    def load(columns: Sequence[int]) -> Loaded:
        rows = np.array([(m.text, repr(m.duration_s)) for m in markers], object).reshape(-1, 2)
        return np.array([marker.time_s for marker in markers]), rows[:, list(columns)]

    channels, blank = ("marker", "duration_s"), ("", "")
    stream = Stream(name, "Markers", channels, blank, blank, 0, len(markers), True, load)
    return replace(stream, spare_rank=spare_rank)


def trigger_streams(stream: Stream, warnings: list[str]) -> list[Stream]:
    """A stream of markers for each trigger line that rides along with a stream's signals."""
    streams = []
    for column in stream.classified.columns("trigger"):
        times_s, values, _, _ = timing.settle(*stream.load([column]), stream.rate_hz)
        name = stream.channels[column] or "Trigger"
        if markers := line_markers(times_s, values[:, 0], name, warnings):
            # Over LSL the markers have streams of their own, which such a line only repeats.
            streams.append(marker_stream(name, markers, spare_rank=int(stream.is_lsl)))
    return streams


def _is_sampled(times_s: Floats, values: NDArray[Any], stream: Stream) -> bool:
    """Streams of events often state a rate too, but a line keeps to it, and holds its codes."""
    if len(times_s) < 3 or not values.size:
        return False
    rate_hz = (len(times_s) - 1) / max(float(times_s[-1]) - float(times_s[0]), 1e-9)
    repeats = (values[1:] == values[:-1]).all(axis=1).mean()
    if not stream.rate_hz:
        return bool(len(times_s) > 100 and rate_hz > FASTEST_EVENTS_HZ and repeats > 0.8)
    if rate_hz < 0.5 * stream.rate_hz:
        return False
    if rate_hz > FASTEST_EVENTS_HZ:
        return bool(not stream.is_text or repeats > 0.8)
    at_rest = np.isin(values, ("", "0") if stream.is_text else 0).all(axis=1).mean()
    is_even = (np.abs(np.diff(times_s) * stream.rate_hz - 1) < 0.2).mean() > 0.8
    if stream.rate_hz <= 2:
        return bool(is_even and at_rest > 0.6)
    return bool(at_rest > 0.3 or (is_even and repeats > 0.8))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    return str(value).removesuffix(".0") if np.isfinite(value) else ""


def _duration_s(text: str) -> float:
    try:
        return float(text) if 0 < float(text) < math.inf else 0.0
    except ValueError:
        return 0.0
