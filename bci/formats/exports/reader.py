"""A recording in a table: a row for each sample, and columns of time, signals and markers."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import limits, timing
from bci.formats.exports import stamps
from bci.formats.exports.header import label_and_unit, recognize, stated_rate_hz
from bci.formats.exports.layouts import Export
from bci.formats.markers import marker_stream
from bci.formats.markers.triggers import line_markers, word_markers
from bci.formats.pauses import UNKNOWN_S
from bci.formats.streams import Contents, Loaded, Stream
from bci.formats.tables.cells import is_number
from bci.formats.tables.table import Table, parse_table
from bci.formats.text import read_text
from bci.sensing.channels import SLOWEST_EEG_HZ, classify, is_trigger_line
from bci.settings.inputs import FileSettings
from bci.signals import Floats, Marker

# Columns that say what is going on. They give the markers where no other column does.
STATES = re.compile(r"(?i)(conditions?|labels?|trial.?type|phase|state|task|class|block)")
_Rows = NDArray[np.intp]


def open_table(path: Path, settings: FileSettings) -> Contents:
    text = read_text(path, limits.TABLE_BYTES)
    export, layout = recognize(text.content, path)
    if len(layout.header) > limits.CHANNELS:
        raise InputError(f"{path} has more than {limits.CHANNELS} channels. Export fewer.")
    table = parse_table(text, layout, str(path), may_be_cut=True)
    stated_hz = stated_rate_hz(text.content, layout) or export.rate_hz
    return _Sheet(path, table, export, settings, stated_hz).contents()


class _Sheet:
    def __init__(
        self, path: Path, table: Table, export: Export, settings: FileSettings, stated_hz: float
    ) -> None:
        self.path, self.table, self.export, self.settings = path, table, export, settings
        self.stated_hz, self.warnings = stated_hz, list(table.warnings)
        ranks = {name: rank for name in table.columns if (rank := stamps.time_rank(name))}
        self.clocks = sorted(ranks, key=lambda name: (ranks[name][0], not ranks[name][1]))
        self.lines = [n for n in table.columns if is_trigger_line(label_and_unit(n)[0])]
        self.states = [name for name in table.columns if STATES.fullmatch(name)]
        taken = (*self.clocks, *self.lines, *self.states)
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
        if self.export.advice and not (eeg or sc):
            self.warnings.append(self.export.advice)
        times_s, wall_clock_s = self._times_s(rows, bool(eeg))
        main = self._stream(self.path.stem, range(len(self.columns)), times_s, rows, self.stated_hz)
        if eeg and not sc and 0 < main.rate_hz < SLOWEST_EEG_HZ:
            raise self._too_slow(main.rate_hz)
        streams = [main]
        if eeg and sc and not np.array_equal(own := self._filled(sc), rows):
            # Skin conductance is filled in at its own rate, or on rows of its own.
            others = [column for column in range(len(self.columns)) if column not in sc]
            streams = [
                self._stream(self.path.stem, others, times_s, rows, main.rate_hz),
                self._stream(self.labels[sc[0]], sc, times_s, own, 0),
            ]
        for name in self.lines + self.states:
            if markers := self._markers(name, times_s):
                streams.append(marker_stream(name, markers, is_spare=name in self.states))
        streams += self._notes()
        self._note_made_up_samples()
        return Contents(self.export.name, streams, self.warnings, wall_clock_s=wall_clock_s)

    def _filled(self, columns: Sequence[int]) -> _Rows:
        """The rows that hold a sample of these channels. Events may have rows of their own."""
        filled = np.full(len(self.table), not columns)
        for column in columns:
            if not filled.all():
                filled |= np.isfinite(self.table.numbers(self.columns[column]))
        return np.flatnonzero(filled)[2 * self.export.starts_with_clock :]

    def _stream(
        self, name: str, columns: Sequence[int], times_s: Floats, rows: _Rows, stated_hz: float
    ) -> Stream:
        """It also settles the rows' times in place, so that markers stay on their samples."""
        settled_s, rows, rate_hz, notes = timing.settle(times_s[rows], rows, stated_hz)
        self.warnings += [f"{printable(name)}: {note}" for note in notes]
        times_s[rows] = settled_s

        def load(chosen: Sequence[int]) -> Loaded:
            samples = np.empty((len(rows), len(chosen)), np.float32)
            with np.errstate(over="ignore"):
                for place, index in enumerate(chosen):
                    samples[:, place] = self.table.numbers(self.columns[columns[index]])[rows]
            return settled_s.copy(), samples

        labels, units, types = (
            tuple(each[column] for column in columns)
            for each in (self.labels, self.units, self.types)
        )
        return Stream(name, "", labels, units, types, rate_hz, len(rows), False, load)

    def _times_s(self, rows: _Rows, has_eeg: bool) -> tuple[Floats, float | None]:
        """Every row's time, and what makes it Unix time."""
        table, rate_hz = self.table, self.settings.rate_hz
        if self.export.starts_with_clock:
            return self._from_first_rows(), 0.0
        times_s = None if rate_hz or not self.clocks else self._stamps_s(rows, has_eeg)
        if times_s is None:
            self.stated_hz = rate_hz or self.stated_hz
            return self._counted_s(rows), None
        known = rows[np.isfinite(times_s[rows])]
        wall_clock_s = 0.0 if len(known) and times_s[known[0]] > stamps.UNIX_S[0] else None
        if stamps.has_clock_times(table, self.clocks[0]):
            wall_clock_s = 0.0
        elif wall_clock_s is None and len(known):
            wall_clock_s = self._follow_wall_clock(times_s, known)
        self._mend_steps_back(times_s, known)
        return times_s, wall_clock_s

    def _stamps_s(self, rows: _Rows, has_eeg: bool) -> Floats | None:
        column = self.clocks[0]
        if stamps.has_clock_times(self.table, column):
            return stamps.clock_times_s(self.table.texts(column))
        numbers = self.table.numbers(column)
        unit = (stamps.time_rank(column) or (0, None))[1]
        if self.settings.time_unit != "auto":
            unit = self.settings.time_unit
        about = (str(self.path), column, self.warnings)
        if unit := unit or stamps.infer_unit(numbers[rows], has_eeg, self.stated_hz, *about):
            return (
                numbers / round(1 / stamps.SECONDS_IN[unit], 9) if unit != "min" else numbers * 60
            )
        if self.stated_hz:
            self.warnings.append("No column holds usable times, so lost samples cannot be seen.")
            return None
        rate_hz = timing.measured_rate_hz(numbers[rows][np.isfinite(numbers[rows])])
        if not (has_eeg or self.found.columns("sc")):
            return numbers
        raise self._too_slow(rate_hz)

    def _too_slow(self, rate_hz: float) -> InputError:
        mend = self.export.advice or (
            "If its times are not seconds, give --time-unit; or give the sampling rate with --rate."
        )
        return InputError(
            f"{self.path}: its times give {rate_hz:.3g} samples a second, which does not fit "
            f"{'EEG' if self.found.columns('eeg') else 'skin conductance'}. {mend}"
        )

    def _counted_s(self, rows: _Rows) -> Floats:
        if not self.stated_hz:
            raise InputError(
                f"{self.path} has no time column, and states no rate. It has: "
                f"{listing(self.table.columns)}. Give the sampling rate with --rate."
            )
        steps = np.zeros(len(self.table))
        steps[rows[1:]] = 1
        if self.export.counter and self.export.counter in self.table:
            counted = np.diff(self.table.numbers(self.export.counter)[rows])
            restart = UNKNOWN_S * self.stated_hz
            steps[rows[1:]] = np.where(counted < 0, restart, np.where(counted > 1, counted, 1))
        return np.cumsum(steps) / self.stated_hz

    def _from_first_rows(self) -> Floats:
        start, rate = self.table.texts(self.columns[0])[:2] if len(self.table) > 2 else ("", "")
        self.stated_hz = float(rate.replace(",", ".")) if is_number(rate) else 0.0
        if self.stated_hz != 4:
            raise InputError(f"{self.path} is no skin conductance at 4 Hz. Name the file EDA.csv.")
        if not re.search("(?i)eda|gsr", self.path.name):
            self.warnings.append("It was read as EDA.csv, but the E4's TEMP.csv looks the same.")
        start_s = (
            float(start.replace(",", ".")) if is_number(start) else stamps.clock_times_s([start])[0]
        )
        return np.asarray(start_s + (np.arange(len(self.table)) - 2) / self.stated_hz)

    def _follow_wall_clock(self, times_s: Floats, rows: _Rows) -> float | None:
        """A column of elapsed time may stand still in a pause, which the time of day shows."""
        column = next((c for c in self.clocks[1:] if stamps.has_clock_times(self.table, c)), None)
        if not column:
            return None
        texts = self.table.texts(column)
        ahead_s = (stamps.clock_times_s(texts) - times_s)[rows]
        known = np.flatnonzero(np.isfinite(ahead_s))
        if not len(known):
            return None
        if words := {texts[row] for row in rows[~np.isfinite(ahead_s)].tolist()} - {""}:
            self.warnings.append(f"The recording was paused ({listing(sorted(words), most=2)}).")
        is_coarse = not (np.diff(ahead_s[known] + times_s[rows[known]]) % 60).any()  # minutes only
        for at in np.flatnonzero(np.diff(ahead_s[known]) > 1.5 + 60 * is_coarse).tolist():
            times_s[rows[known[at + 1]] :] += ahead_s[known[at + 1]] - ahead_s[known[at]]
        return float(ahead_s[known[0]])

    def _mend_steps_back(self, times_s: Floats, rows: _Rows) -> None:
        """Signals and markers share their rows, so both can move on behind a gap."""
        stamps_s = times_s[rows]
        rate_hz = timing.true_rate_hz(stamps_s, self.stated_hz)
        if back := timing.steps_back(stamps_s, rate_hz) if rate_hz else []:
            shifts_s = np.zeros(len(times_s))
            shifts_s[rows[back]] = stamps_s[np.subtract(back, 1)] - stamps_s[back] + UNKNOWN_S
            times_s += np.cumsum(shifts_s)
            self.warnings.append(
                f"The times step back in line {self.table.lines[rows[back[0]]]:,}. The rows were "
                f"kept in their order, with a gap of {UNKNOWN_S:g} s at each such step."
            )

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
            time_s = float(when) if is_number(when) else stamps.clock_times_s([when])[0]
            if time_s > stamps.UNIX_S[0]:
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
