"""An open file's signals and markers, on one clock and in our units, for `read` and `inspect`."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.bids.events import events_beside, read_events
from bci.formats.markers import read_markers
from bci.formats.markers.merging import Source, merge
from bci.formats.pauses import Timeline, is_pause
from bci.formats.stamped import StampedClock
from bci.formats.streams import Contents, Stream
from bci.settings import Settings
from bci.signals import Floats, Marker, Samples

SPARSE = 0.3  # with more of its rows empty, a channel has a slower rate of its own


class Timed(NamedTuple):
    times_s: Floats
    samples: Samples
    rate_hz: float


def _at(markers: list[Marker], times_s: Floats) -> list[Marker]:
    return [m._replace(time_s=t) for m, t in zip(markers, times_s.tolist(), strict=True)]


class Loader:
    def __init__(self, contents: Contents, settings: Settings, path: Path) -> None:
        self.contents, self.streams, self.warnings = contents, contents.streams, contents.warnings
        self.path = path
        # What a live run recorded is what its engine saw, so nothing may change it.
        self.is_live = choose.is_live_recording(self.streams)
        self.settings = choose.live_settings(settings) if self.is_live else settings
        self._table_notes: list[str] = []  # they count only if the table's markers are taken
        self._sources: list[Source] = []
        self._markers: dict[Stream, list[Marker]] = {}

    def signal(self, stream: Stream, columns: Sequence[int], gap_s: float) -> Timed:
        """The channels as stored, without the rows that hold no sample."""
        times_s, samples = stream.load(columns)
        if self.is_live:
            return Timed(times_s, samples, stream.rate_hz)
        name, stated_hz = printable(stream.name), stream.rate_hz
        if (empty := self._empty_rows(times_s, samples, stream, columns)) is not None:
            if empty.mean() > SPARSE and not self.timeline.filled:
                stated_hz = timing.true_rate_hz(times_s[~empty], 0) or stated_hz
            elif not self.timeline.filled:
                self.warnings.append(f"{name}: {empty.sum():,} empty samples were left out.")
            times_s, samples = times_s[~empty], samples[~empty]
        if self.contents.pauses is None or not stated_hz:
            times_s, samples, stated_hz, notes = timing.settle(times_s, samples, stated_hz)
            self.warnings += [f"{name}: {note}" for note in notes]
        if stream.is_companion:
            times_s += self.span_s[0]
        if self._is_stamped:
            if stream is self._main and "_clock" not in vars(self):
                self._clock = StampedClock(times_s, stated_hz)  # saves reading the stamps again
            self.warnings += self._clock.notes
            self._clock.mended(times_s, is_steady=stream.is_companion)
        self.timeline.shift(times_s)
        if stated_hz:
            self.note_gaps(stream, times_s, stated_hz, gap_s)
        return Timed(times_s, samples, stated_hz)

    def note_gaps(self, stream: Stream, times_s: Floats, rate_hz: float, gap_s: float) -> int:
        if gaps := timing.find_gaps(times_s, rate_hz, gap_s):
            note = timing.describe_gaps(gaps, times_s[0])
            self.warnings.append(f"{printable(stream.name)}: {note}")
        return len(gaps)

    def _empty_rows(
        self, times_s: Floats, samples: Samples, stream: Stream, columns: Sequence[int]
    ) -> np.ndarray | None:
        if not samples.size:
            return None
        empty = np.isnan(samples[:, 0])
        if empty.any():
            empty[empty] = np.isnan(samples[empty]).all(axis=1)
        if list(columns) == choose.sc_columns(stream)[:1]:
            # Some programs write 0 between a slow sensor's samples, which then stand alone.
            filled = samples[:, 0] != 0
            if filled.sum() > 2 and not (filled[1:] & filled[:-1]).any():
                empty |= ~filled
        if self.timeline.filled:
            empty |= self.timeline.is_filling(times_s)
        return empty if empty.any() else None

    def markers(self) -> list[Marker]:
        """Those of the events table, or else of the chosen streams."""
        is_named = choose.names_markers(self.streams, self.settings)
        table = None if is_named else self.table
        # With a table, a name that no stream has is a column's, or a live stream's.
        settings = Settings() if table else self.settings
        chosen = choose.choose_markers(self.streams, settings, str(self.path))
        sources = [(stream.name, self.markers_of(stream)) for stream in chosen]
        if self.is_live and not table:
            return [marker for _, markers in sources for marker in markers]
        if table and table[1]:
            own = merge(sources, [])
            sources = [(table[0], self.place(table[1], is_table=True))]
            self._compare(own, *sources[0])
        elif not is_named:
            self.warnings += [
                f"The {stream.count:,} markers in {printable(stream.name)} were not taken, since "
                "the file has others. To take them, name it with --marker-stream."
                for stream in self.streams
                if stream.spare_rank and stream not in chosen
            ]
        self.warnings += self._table_notes if table else []
        self._sources = [source for source in sources if source[1]]
        return merge(self._sources, self.warnings)

    def markers_of(self, stream: Stream) -> list[Marker]:
        return self.place(self._as_stored(stream))

    def place(self, markers: list[Marker], *, is_table: bool = False) -> list[Marker]:
        """On the signals' clock, and without those that only tell of a pause."""
        if self.contents.pauses is not None:
            return self.timeline.place([marker for marker in markers if not is_pause(marker)])
        if not self._is_stamped or not markers or not len(self._clock.at):
            return markers
        markers = sorted(markers) if is_table else markers
        times_s = np.array([marker.time_s for marker in markers])
        return _at(markers, self._clock.mended(times_s, is_steady=is_table))

    def _as_stored(self, stream: Stream) -> list[Marker]:
        if stream not in self._markers:
            markers = read_markers(stream, self.warnings)
            times = np.array([marker.time_s for marker in markers])
            is_foreign = self._is_stamped and stream.is_lsl and len(markers) > 1
            if is_foreign and (unit := self._clock.finer_unit(times)):
                markers = _at(markers, times / timing.FINER_UNITS[unit])
                self.warnings.append(f"{printable(stream.name)}: {timing.READ_AS.format(unit)}")
            self._markers[stream] = markers
        return self._markers[stream]

    @cached_property
    def _is_stamped(self) -> bool:
        """Whether each stream has stamps of its own, from another program than ours."""
        return not self.is_live and self._main is not None and self._main.is_lsl

    @cached_property
    def _clock(self) -> StampedClock:
        if not self._main:
            return StampedClock(np.empty(0), 0)
        times_s, _, rate_hz, _ = timing.settle(*self._main.load([]), self._main.rate_hz)
        return StampedClock(times_s, rate_hz if self._is_stamped else 0)

    def _compare(self, own: list[Marker], table: str, markers: list[Marker]) -> None:
        """A BIDS table mostly repeats the recording's markers, and then nothing is lost."""
        times_s = np.sort([marker.time_s for marker in markers])
        own_s = np.array([marker.time_s for marker in own])
        if (np.searchsorted(times_s, own_s - 0.01) == np.searchsorted(times_s, own_s + 0.01)).any():
            self.warnings.append(
                f"The markers come from {table}, in place of the recording's own "
                f"{len(own)}. To use those, move it away or give --marker-stream."
            )

    @cached_property
    def table(self) -> Source | None:
        """The name and the events of the table beside the file, before any pause is put in."""
        if self.settings.markers.stream.casefold() == choose.NONE:
            return None
        if not (path := events_beside(self.path)):
            return None
        column = self.settings.markers.stream
        return path.name, read_events(path, *self.span_s, self._table_notes, column=column)

    @cached_property
    def _main(self) -> Stream | None:
        """The stream that the files beside the recording are timed by."""
        own = [s for s in self.streams if s.count and not s.is_text and not s.is_companion]
        try:
            if eeg := choose.choose_eeg(self.streams, self.settings, ""):
                return eeg
            if sc := choose.choose_sc(self.streams, self.settings, ""):
                return own[0] if sc[0].is_companion and own else sc[0]
        except InputError:
            own = [stream for stream in own if choose.kind_of(stream) in ("eeg", "sc")] or own
        return next(iter(own), None)

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """Time 0 of the files beside the recording, and the time of its last sample."""
        origin_s = self.contents.origin_s
        return self._clock.first_s if origin_s is None else origin_s, self._clock.last_s

    @cached_property
    def timeline(self) -> Timeline:
        if self.contents.pauses is None or not self._main:
            return Timeline()
        texts = (stream for stream in self.streams if stream.is_text)
        markers = [marker for stream in texts for marker in self._as_stored(stream)]
        is_named = choose.names_markers(self.streams, self.settings)
        try:
            events = self.table[1] if self.table else []
        except InputError:
            events = []  # whoever asks for its markers hears what is wrong with it
        main, told = self._main, list(filter(is_pause, events))
        end_s = (main.count - 1) / main.rate_hz
        timeline = Timeline.of(self.contents.pauses, markers + told, main.rate_hz, end_s)
        self.warnings += timeline.describe()
        if timeline.pauses and events and not told and not is_named:
            self.warnings.append(
                "The onsets in the events table were taken to count samples, without the pauses."
            )
        return timeline

    def check_clocks(self, spans_s: dict[str, Floats]) -> None:
        """Warn of a signal or of chosen markers that lie outside the first signal's time."""
        if self.is_live or not spans_s:
            return
        (what, times_s), *others = spans_s.items()
        first_s, last_s = float(times_s.min()), float(times_s.max())
        advice = (
            "They are probably on different clocks. Record them with LSL's clock offsets, or {}."
        )
        for other, other_s in others:
            if apart_s := max(other_s.min() - last_s, first_s - other_s.max(), 0):
                self.warnings.append(
                    f"The {other} lies {apart_s:,.0f} s outside the time of the {what}. "
                    + advice.format("leave it out with --sc-stream none")
                )
        for name, markers in self._sources:
            outside_s = np.array([max(m.time_s - last_s, first_s - m.time_s, 0) for m in markers])
            # A few cues before the amplifier starts are usual; those of another clock are far off.
            count = (outside_s > 1).sum()
            if count > len(markers) / 2 or (outside_s > max(last_s - first_s, 600)).any():
                self.warnings.append(
                    f"{printable(name)}: {count:,} of {len(markers):,} markers lie up to "
                    f"{outside_s.max():,.0f} s outside the time of the {what}. "
                    + advice.format("give an events table, or choose others with --marker-stream")
                )
