"""What a file holds, described without choosing among its streams or refusing any."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.loading import Loader
from bci.formats.opening import open_recording
from bci.formats.scaling import scale_eeg, scale_sc
from bci.formats.streams import Kind, Stream
from bci.sensing.channels import label_channels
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
    channel_kinds: tuple[str, ...] = ()  # what each channel was taken as
    bad_channels: tuple[str, ...] = ()


@dataclass
class Summary:
    file: str
    format: str
    streams: list[StreamSummary]
    warnings: list[str]


def summarize_file(path: Path, settings: Settings) -> Summary:
    with open_recording(path, settings.files) as contents:
        if not contents.streams:
            causes = " ".join(contents.warnings)
            raise InputError(f"{path} holds no stream. {causes} Copy it again.")
        streams = _Inspector(contents, settings, path).summarize()
    return Summary(str(path), contents.format, streams, list(dict.fromkeys(contents.warnings)))


class _Inspector(Loader):
    def summarize(self) -> list[StreamSummary]:
        summaries = [self._summarize(stream) for stream in self.streams]
        for chooser in (choose.choose_eeg, choose.choose_sc):
            with self._as_warning():
                chooser(self.streams, self.settings, self.path.name)
        spans_s: dict[str, Floats] = {}
        for kind, what in (("eeg", "EEG"), ("sc", "skin conductance")):
            for each in summaries:
                if each.kind == kind and each.start_s is not None:
                    spans_s.setdefault(what, each.start_s + np.array([0, each.duration_s]))
        with self._as_warning():
            self.markers()
            self.check_clocks(spans_s)
            if self.table:
                name, events = self.table[0], self.place(self.table[1], is_table=True)
                summary = StreamSummary(name, "markers", "events table", (), len(events), 0, 0)
                summaries.append(_with_markers(summary, events))
        return summaries

    @contextmanager
    def _as_warning(self, about: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.warnings.append(f"{about}{error}")

    def _summarize(self, stream: Stream) -> StreamSummary:
        kind = choose.kind_of(stream, self.settings.eeg.stream_type)
        labels = label_channels(stream.channels)
        units = tuple(dict.fromkeys(filter(None, [*stream.units, *stream.listed_units.values()])))
        summary = StreamSummary(
            stream.name, kind, stream.type, labels, stream.count, stream.rate_hz, stream.rate_hz,
            units, bad_channels=tuple(labels[column] for column in sorted(stream.bad)),
        )  # fmt: skip
        if kind == "markers":
            return _with_markers(summary, self.markers_of(stream))
        if kind == "bookkeeping":
            return _with_span(summary, stream.load([])[0])
        classified = stream.classify(self.settings.eeg.stream_type)
        summary.channel_kinds = classified.channels
        summary.sc_channels = tuple(labels[column] for column in classified.columns("sc"))
        eeg = classified.columns("eeg")
        eeg = [column for column in eeg if stream.units[column] == stream.units[eeg[0]]]
        eeg = eeg[:: 1 + len(eeg) // UNIT_CHECK_CHANNELS]
        sc = classified.columns("sc")[:1]
        gap_s = self.settings.eeg.gap_ms / 1000 if eeg else timing.SLOW_GAP_S
        times_s, values, summary.rate_hz = self.signal(stream, eeg or sc, gap_s)
        summary.samples = len(times_s)
        _with_span(summary, times_s)
        if summary.rate_hz:
            summary.gaps = self.note_gaps(stream, times_s, summary.rate_hz, gap_s)
        with self._as_warning(f"{printable(stream.name)}: "):
            if eeg:
                scale_eeg(values, stream, eeg, self.settings.eeg.unit, self.warnings)
        with self._as_warning(f"{printable(stream.name)}: "):
            if sc:
                values = self.signal(stream, sc, timing.SLOW_GAP_S).samples if eeg else values
                scale_sc(values, stream, sc[0], self.settings.sc.unit, self.warnings)
        return summary


def _with_markers(summary: StreamSummary, markers: Sequence[Marker]) -> StreamSummary:
    summary.markers = dict(Counter(m.text for m in markers).most_common(MOST_MARKER_TEXTS))
    return _with_span(summary, np.array([marker.time_s for marker in markers]))


def _with_span(summary: StreamSummary, times_s: Floats) -> StreamSummary:
    if len(times_s := times_s[np.abs(times_s) < timing.LATEST_S]):
        summary.start_s = float(times_s.min())
        summary.duration_s = float(times_s.max()) - summary.start_s
    return summary
