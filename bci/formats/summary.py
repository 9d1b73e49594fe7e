"""What a file holds, described without choosing among its streams or refusing any."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.bids.events import events_beside, read_events
from bci.formats.markers import read_markers, trigger_markers
from bci.formats.opening import open_recording
from bci.formats.streams import Kind, Stream
from bci.sensing import units
from bci.sensing.channels import is_eeg, label_channels
from bci.settings import Settings
from bci.signals import Floats, Marker

MOST_MARKER_TEXTS = 100
UNIT_CHECK_CHANNELS = 6  # enough to judge the unit, without holding every channel in memory


@dataclass
class StreamSummary:
    name: str
    kind: Kind
    type: str
    channels: tuple[str, ...]
    samples: int
    rate_hz: float  # as `train` and `replay` take it; 0 for events
    stated_rate_hz: float
    units: tuple[str, ...] = ()  # as stated
    sc_channels: tuple[str, ...] = ()  # those that hold skin conductance
    start_s: float | None = None
    duration_s: float = 0.0
    gaps: int = 0
    markers: dict[str, int] = field(default_factory=dict)  # the commonest texts, and their counts


@dataclass
class Summary:
    file: str
    format: str
    streams: list[StreamSummary]
    warnings: list[str]


def summarize_file(path: Path, settings: Settings) -> Summary:
    with open_recording(path) as contents:
        warnings = contents.warnings
        if not contents.streams:
            raise InputError(f"{path} holds no stream. {' '.join(warnings)} Copy it again.")
        is_live = choose.is_live_recording(contents.streams)
        if is_live:
            settings = choose.live_settings(settings)
        streams = [_summarize(s, settings, is_live, warnings) for s in contents.streams]
        for chooser in (choose.choose_eeg, choose.choose_sc, choose.choose_markers):
            try:
                chooser(contents.streams, settings, path.name)
            except InputError as error:
                warnings.append(str(error))
    try:
        if table := events_beside(path):
            streams.append(_summarize_events(table, streams, warnings))
    except InputError as error:
        warnings.append(str(error))
    return Summary(str(path), contents.format, streams, list(dict.fromkeys(warnings)))


def _summarize(
    stream: Stream, settings: Settings, is_live: bool, warnings: list[str]
) -> StreamSummary:
    kind = choose.kind_of(stream, settings.eeg.stream_type)
    stated_units = tuple(dict.fromkeys(filter(None, stream.units)))
    summary = StreamSummary(
        stream.name, kind, stream.type, label_channels(stream.channels), stream.count,
        stream.rate_hz, stream.rate_hz, stated_units,
    )  # fmt: skip
    if kind == "markers":
        _note_markers(summary, read_markers(stream))
        return summary
    eeg_columns = _eeg_columns(stream) if kind == "eeg" else []
    sc_columns = choose.sc_columns(stream) if kind in ("eeg", "sc") else []
    summary.sc_channels = tuple(summary.channels[column] for column in sc_columns)
    lines = choose.trigger_columns(stream) if kind == "eeg" else []
    times_s, values = stream.load(eeg_columns + sc_columns + lines)
    notes: list[str] = []
    if kind == "bookkeeping" or is_live:
        times_s = times_s[np.abs(times_s) < timing.LATEST_S]
    else:
        times_s, values, summary.rate_hz, notes = timing.settle(times_s, values, stream.rate_hz)
    if lines:
        _note_markers(summary, trigger_markers(times_s, values[:, -len(lines) :]))
    _note_span(summary, times_s)
    if summary.rate_hz and kind != "bookkeeping":
        gap_s = settings.eeg.gap_ms / 1000 if kind == "eeg" else timing.SLOW_GAP_S
        gaps = timing.find_gaps(times_s, summary.rate_hz, gap_s)
        summary.gaps = len(gaps)
        notes += [timing.describe_gaps(gaps, times_s[0])] if gaps else []
    if eeg_columns:
        read_as = units.eeg_unit(stream.units[eeg_columns[0]], settings.eeg.unit)
        with np.errstate(all="ignore"):
            values[:, : len(eeg_columns)] *= units.MICROVOLTS_IN[read_as]
        notes.append(units.implausible_eeg(values[:, : len(eeg_columns)], read_as) or "")
    if sc_columns:
        read_as = units.sc_unit(stream.units[sc_columns[0]], settings.sc.unit)
        scaled = units.to_microsiemens(values[:, len(eeg_columns)], read_as, "auto")
        notes.append(units.implausible_sc(scaled, read_as) or "")
    warnings += [f"{printable(stream.name)}: {note}" for note in notes if note]
    return summary


def _eeg_columns(stream: Stream) -> list[int]:
    described = enumerate(zip(stream.channels, stream.channel_types, strict=True))
    columns = [column for column, (label, kind) in described if is_eeg(label, kind)]
    alike = [column for column in columns if stream.units[column] == stream.units[columns[0]]]
    return alike[:: 1 + len(alike) // UNIT_CHECK_CHANNELS]


def _summarize_events(
    table: Path, streams: Sequence[StreamSummary], warnings: list[str]
) -> StreamSummary:
    signals = [s for kind in ("eeg", "sc") for s in streams if s.kind == kind and s.samples]
    start_s = (signals[0].start_s or 0.0) if signals else 0.0
    end_s = start_s + signals[0].duration_s if signals else np.inf
    markers = read_events(table, start_s, end_s, warnings)
    summary = StreamSummary(table.name, "markers", "events table", (), len(markers), 0, 0)
    _note_markers(summary, markers)
    return summary


def _note_markers(summary: StreamSummary, markers: Sequence[Marker]) -> None:
    summary.markers = dict(Counter(m.text for m in markers).most_common(MOST_MARKER_TEXTS))
    _note_span(summary, np.array([m.time_s for m in markers if abs(m.time_s) < timing.LATEST_S]))


def _note_span(summary: StreamSummary, times_s: Floats) -> None:
    if len(times_s):
        summary.start_s = float(times_s.min())
        summary.duration_s = float(times_s.max()) - summary.start_s
