"""A recording in a table: a row for each sample, and columns of time, signals and markers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import limits, timing
from bci.formats.exports.clock import RowClock, Rows
from bci.formats.exports.header import label_and_unit, recognize, stated_clock
from bci.formats.exports.layouts import PLAIN
from bci.formats.exports.stamps import unix_s
from bci.formats.markers import marker_stream
from bci.formats.markers.triggers import line_markers, word_markers
from bci.formats.scaling import USUAL_UV
from bci.formats.streams import Contents, Loaded, Stream
from bci.formats.tables.table import parse_table
from bci.formats.text import read_text
from bci.sensing.channels import SLOWEST_EEG_HZ, classify, is_position, is_trigger_line
from bci.sensing.units import PLAUSIBLE_UV, eeg_spread
from bci.settings.inputs import FileSettings
from bci.signals import Floats, Marker

# Columns that say what is going on. They give the markers where no other column does.
STATES = re.compile(r"(?i)conditions?|labels?|trial.?type|class|bedingung|condici[oó]n")
LESSER_STATES = re.compile(r"(?i)phase|state|task|block|ereignis|markierung|marqueur|evento")
SLOWEST_SKIN_HZ = 0.05


def open_table(path: Path, settings: FileSettings) -> Contents:
    text = read_text(path, limits.TABLE_BYTES)
    export, layout = recognize(text.content, path)
    if len(layout.header) > limits.CHANNELS:
        raise InputError(f"{path} has more than {limits.CHANNELS} channels. Export fewer.")
    table = parse_table(text, layout, str(path), may_be_cut=True)
    start_s, stated_hz = stated_clock(text.content, layout, export)
    del text  # as large as the file
    warnings = [*table.warnings, *filter(None, [export.caveat])]
    if export.starts_with_clock and not re.search("(?i)eda|gsr", path.name):
        warnings.append("It was read as EDA.csv, but the E4's TEMP.csv looks the same.")
    return _Sheet(path, RowClock(table, export, settings, stated_hz, start_s, warnings)).contents()


class _Sheet:
    def __init__(self, path: Path, clock: RowClock) -> None:
        self.path, self.clock = path, clock
        table, export = clock.table, clock.export
        self.table, self.export, self.warnings = table, export, clock.warnings
        self.lines = [n for n in table.columns if is_trigger_line(label_and_unit(n)[0])]
        self.states = {
            name: rank
            for name in table.columns
            for rank, names in ((2, LESSER_STATES), (1, STATES))
            if names.fullmatch(name)
        }
        taken = (*clock.columns, *self.lines, *self.states)
        self.columns = [name for name in table.columns if name not in taken]
        self.labels = tuple(label_and_unit(name)[0] for name in self.columns)
        self.units = tuple(label_and_unit(name)[1] for name in self.columns)
        self.types = tuple(
            "" if re.fullmatch(export.signals, label, re.IGNORECASE) else "other"
            for label in self.labels
        )
        self.found = classify(self.labels, self.types, self.units)

    def contents(self) -> Contents:
        eeg, sc = self.found.columns("eeg"), self.found.columns("sc")
        rows = self._filled(eeg or sc)
        if eeg and sc and not len(self._filled(sc)):
            self.warnings.append(f"The column {printable(self.columns[sc[0]])} is empty.")
        if self.export.advice and not (eeg or sc):
            self.warnings.append(self.export.advice)
        times_s, wall_clock_s = self.clock.times_s(rows, self.found)
        main = self._stream(
            self.path.stem, range(len(self.columns)), times_s, rows, self.clock.stated_hz
        )
        is_cap = eeg and (not sc or any(is_position(self.labels[column]) for column in eeg))
        if 0 < main.rate_hz < (SLOWEST_EEG_HZ if is_cap else SLOWEST_SKIN_HZ * bool(sc)):
            raise self.clock.too_slow(main.rate_hz, self.found)
        streams = [self._with_own_names(main)]
        if eeg and sc and not np.array_equal(own := self._filled(sc), rows):
            # Skin conductance is filled in at its own rate, or on rows of its own.
            others = [column for column in range(len(self.columns)) if column not in sc]
            streams = [
                self._stream(self.path.stem, others, times_s, rows, main.rate_hz),
                self._stream(self.labels[sc[0]], sc, times_s, own, 0),
            ]
        ranks = dict.fromkeys(self.lines, 0) | self.states | dict.fromkeys(self._worded, 3)
        for name, rank in ranks.items():
            markers = self._markers(name, times_s)
            if markers and (rank < 3 or len(markers) < len(times_s) / 10):
                streams.append(marker_stream(name, markers, spare_rank=rank))
        streams += self._notes()
        self._note_made_up_samples()
        return Contents(self.export.name, streams, self.warnings, wall_clock_s=wall_clock_s)

    def _with_own_names(self, stream: Stream) -> Stream:
        """Where no column is known as EEG, those of unknown names are, if rate and size fit."""
        if self.found.columns("eeg") or any(self.types) or stream.rate_hz < SLOWEST_EEG_HZ:
            return stream
        own = classify(self.labels, units=self.units, stream_type="EEG").columns("eeg")
        own = [column for column in own if self.columns[column] not in self._worded]
        try:
            samples = stream.load(own)[1]
        except InputError:  # such as dates, or two columns of one name
            return stream
        is_moving = (np.diff(samples, axis=0) != 0).sum(axis=0) > len(samples) / 2
        is_alone = len(own) == len(self.columns)
        least_uv, most_uv = PLAUSIBLE_UV if is_alone and len(own) > 1 else USUAL_UV
        has_skin = bool(self.found.columns("sc"))
        if not least_uv <= (eeg_spread(samples) or 0) <= most_uv:
            return stream
        own = own if is_alone else np.array(own)[is_moving].tolist()
        names = listing(self.labels[column] for column in own)
        if own and has_skin and (len(own) < 4 or stream.count < len(self.table)):
            self.warnings.append(f"If {names} hold EEG, give their places with --montage.")
        elif own:
            self.warnings.append(f"The columns {names} were taken as EEG by their size.")
            types = tuple("eeg" if column in own else "" for column in range(len(self.columns)))
            return replace(stream, channel_types=types)
        return stream

    @cached_property
    def _worded(self) -> list[str]:
        """The columns of a lab's own table that hold words, whatever they are called."""
        others = self.found.columns("other") if self.export is PLAIN else []
        names = [self.columns[i] for i in others if self.columns.count(self.columns[i]) == 1]
        return [name for name in names if self.table.has_words(name)]

    def _filled(self, columns: Sequence[int]) -> Rows:
        """The rows that hold a sample of these channels. Events may have rows of their own."""
        filled = np.full(len(self.table), not columns)
        for column in columns:
            if not filled.all():
                filled |= np.isfinite(self.table.numbers(self.columns[column]))
        return np.flatnonzero(filled)

    def _stream(
        self, name: str, columns: Sequence[int], times_s: Floats, rows: Rows, stated_hz: float
    ) -> Stream:
        """It also settles the rows' times in place, so that markers stay on their samples."""
        settled_s, rows, rate_hz, notes = timing.settle(times_s[rows], rows, stated_hz)
        self.warnings += [f"{printable(name)}: {note}" for note in notes]
        times_s[rows] = settled_s

        def load(chosen: Sequence[int]) -> Loaded:
            names = [self.columns[columns[index]] for index in chosen]
            return settled_s.copy(), self.table.samples(names, rows)

        labels, units, types = (
            tuple(each[column] for column in columns)
            for each in (self.labels, self.units, self.types)
        )
        return Stream(name, "", labels, units, types, rate_hz, len(rows), False, load)

    def _markers(self, column: str, times_s: Floats) -> list[Marker]:
        timed = np.flatnonzero(np.abs(times_s) < timing.LATEST_S)
        if column not in self.states:
            try:
                codes = self.table.numbers(column)[timed]
                return line_markers(times_s[timed], codes, column, self.warnings)
            except InputError:
                pass  # it holds words
        texts = self.table.texts(column)
        cells = [texts[row] for row in timed.tolist()]
        is_constant = len(set(cells)) < 2
        return [] if is_constant else word_markers(times_s[timed], cells, column in self.states)

    def _notes(self) -> list[Stream]:
        """The markers that the device keeps in a second file: Unix time first, and a text last."""
        if not self.export.notes:
            return []
        path = self.path.with_name(re.sub(*self.export.notes, self.path.name, flags=re.IGNORECASE))
        if path == self.path or not path.is_file():
            return []
        markers = []
        for line in read_text(path, limits.TABLE_BYTES).content.splitlines():
            when, *cells = line.strip().split(",", 7)
            if time_s := unix_s(when):
                markers.append(Marker(time_s, cells[-1] if cells else "tag"))
        return [marker_stream(path.name, markers)] * bool(markers)

    def _note_made_up_samples(self) -> None:
        column, value = self.export.filled_in or ("", 0)
        if (
            column
            and column in self.table
            and (count := (self.table.numbers(column) == value).sum())
        ):
            self.warnings.append(
                f"{count:,} samples were lost, and the device's program filled them in ({column})."
            )
