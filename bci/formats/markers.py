"""Markers out of streams: text or numbers, one channel or several, events or a trigger line."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.formats.streams import Loaded, Stream
from bci.signals import Floats, Marker

DURATION_CHANNELS = ("duration", "duration_s")


def is_trigger_line(label: str) -> bool:
    """Whether a channel or a column holds markers, by its name."""
    return bool(re.fullmatch(r"(?i)(trigger|trig|trg|markers?|stim?|events?)[\s_-]*\d*", label))


def code_onsets(codes: NDArray[Any]) -> NDArray[np.intp]:
    """Where a trigger line changes to a code other than 0."""
    codes = np.nan_to_num(codes)
    changed = np.concatenate([[True], codes[1:] != codes[:-1]])[: len(codes)]
    return np.flatnonzero(changed & (codes != 0))


def read_markers(stream: Stream) -> list[Marker]:
    """Several channels are joined by commas, but one named `duration` gives the durations."""
    times_s, values = stream.load(range(len(stream.channels)))
    if not stream.is_text and _is_sampled(times_s, stream.rate_hz):
        return trigger_markers(times_s, values)
    labels = [label.lower() for label in stream.channels]
    timed = next((i for i, label in enumerate(labels) if i and label in DURATION_CHANNELS), None)
    markers = []
    for time_s, row in zip(times_s.tolist(), values, strict=True):
        cells = [_text(value) for value in row]
        duration_s = _duration_s(cells.pop(timed)) if timed else 0.0
        if (text := ",".join(filter(None, cells))) and math.isfinite(time_s):
            markers.append(Marker(time_s, text, duration_s))
    return markers


def trigger_markers(times_s: Floats, lines: NDArray[Any]) -> list[Marker]:
    """The onsets on trigger lines, shaped (n, lines), that rest at 0."""
    return [
        Marker(float(times_s[i]), _text(line[i])) for line in lines.T for i in code_onsets(line)
    ]


def marker_stream(name: str, markers: Sequence[Marker]) -> Stream:
    """Markers that are already in memory, as a stream."""

    def load(columns: Sequence[int]) -> Loaded:
        rows = np.array([(m.text, repr(m.duration_s)) for m in markers], object).reshape(-1, 2)
        return np.array([marker.time_s for marker in markers]), rows[:, list(columns)]

    blank = ("", "")
    return Stream(
        name, "Markers", ("marker", "duration_s"), blank, blank, 0, len(markers), True, load
    )


def _is_sampled(times_s: Floats, rate_hz: float) -> bool:
    """Streams of events often state a rate too, but only a trigger line keeps to it."""
    if not rate_hz or len(times_s) < 2:
        return False
    return len(times_s) > 0.5 * rate_hz * (float(times_s[-1]) - float(times_s[0]))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    return str(value).removesuffix(".0") if np.isfinite(value) else ""


def _duration_s(text: str) -> float:
    try:
        return float(text) if 0 < float(text) < math.inf else 0.0
    except ValueError:
        return 0.0
