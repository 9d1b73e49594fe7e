"""Appends a session to one XDF file as it goes."""

import shutil
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bci.base.storage import scratch_folder
from bci.errors import FaultError, InputError
from bci.formats.xdf.clock import STEPWISE
from bci.formats.xdf.writer import XdfWriter
from bci.records import record
from devices.inputs.sensors import Sensors
from devices.inputs.source import Source
from devices.journal import Journal, Row
from devices.lsl_library import now_s
from devices.worker import Worker

EVERY_S = 0.25
STALLED_S = 3.0
LEAST_FREE_MB = 200  # an hour of 24 channels at 500 Hz


def disk_problem(path: Path) -> str:
    """Why a recording at `path` would not last, or ""."""
    existing = next(folder for folder in path.absolute().parents if folder.exists())
    try:
        with scratch_folder(existing):
            pass
    except OSError as error:
        return f"Cannot write in {existing}: {error.strerror}. Set study.folder to another place."
    if (free_mb := shutil.disk_usage(existing).free / 1e6) < LEAST_FREE_MB:
        return f"Only {free_mb:.0f} MB are free at {existing}. Free {LEAST_FREE_MB} MB or more."
    return ""


@dataclass
class _Tap:
    """How far a source has been written. The file has the sender's stamps and their offsets."""

    source: Source
    stream_id: int
    position: int
    off_clock_id: int
    off_clock_position: int
    offset_s: float | None = None

    def write_to(self, writer: XdfWriter) -> None:
        for offset_s, sent_s, samples in self.source.as_sent(self.position):
            if offset_s != self.offset_s:
                writer.clock_offset(self.stream_id, float(sent_s[0]), offset_s)
            writer.write(self.stream_id, sent_s, samples)
            self.position, self.offset_s = self.position + len(sent_s), offset_s
        times_s, samples = self.source.off_clock.since(self.off_clock_position)
        writer.write(self.off_clock_id, times_s, samples)
        self.off_clock_position += len(times_s)


class Recorder(Worker):
    """Starts at each sensor's newest sample; `first` has those places in the ring buffers."""

    def __init__(
        self, path: Path, header: record.Header, sensors: Sensors, journal: Journal
    ) -> None:
        super().__init__("recorder")
        self.path, self._journal = path, journal
        self._rows: deque[Row] = deque()
        self._failure, self._saved_s = "", now_s()
        self._taps: list[_Tap] = []
        self.first: dict[str, int] = {}
        self.start_s = now_s()
        self._writer = XdfWriter(path)
        try:
            self._declare(header, sensors)
            self.save()
        except OSError as error:
            with suppress(OSError):
                self._writer.close()
            raise InputError(self._cannot_write(error)) from error
        journal.unwritten = self._rows

    def _declare(self, header: record.Header, sensors: Sensors) -> None:
        add = self._writer.add_stream
        signals = (("EEG", sensors.eeg, "microvolts"), ("EDA", sensors.sc, "microsiemens"))
        for kind, source, unit in signals:
            if source is None:
                continue
            self.first[kind] = source.ring.count - int(source.fresh)
            if source is sensors.leading and source.fresh:
                self.start_s = float(source.ring.since(self.first[kind])[0][0])
            layout = (source.channels, source.rate_hz)
            stream_id = add(source.name, kind, *layout, "float32", unit=unit, desc=STEPWISE)
            off_clock_id = add(
                f"{source.name} (off clock)", record.OFF_CLOCK, *layout, "float32", unit=unit
            )
            self._taps.append(
                _Tap(source, stream_id, self.first[kind], off_clock_id, source.off_clock.count)
            )
        self._ids = {
            name: add(name, name, ("text",), 0, "string")
            for name in (record.HEADER, record.EVENTS, record.MARKERS)
        } | {name: add(name, name, names, 0, "double64") for name, names in record.COLUMNS.items()}
        self._rows.append((record.HEADER, self.start_s, header.dumps()))

    def save(self) -> None:
        # Rows are taken first and written last, so that a cut file never holds a decision
        # without the samples behind it.
        rows: dict[str, list[Any]] = defaultdict(list)
        for _ in range(len(self._rows)):
            stream, *row = self._rows.popleft()
            rows[stream].append(row)
        for tap in self._taps:
            tap.write_to(self._writer)
        for stream, stamped in rows.items():
            times, values = zip(*stamped, strict=True)
            data = np.array(values, float) if stream in record.COLUMNS else values
            self._writer.write(self._ids[stream], np.array(times), data)
        self._writer.flush()
        self._saved_s = now_s()

    def work(self) -> None:
        self.closing.wait(EVERY_S)
        self._attempt(self.save)

    def release(self) -> None:
        if not self._failure:  # after a torn chunk, more would only damage the file
            self._attempt(self.save)
        self._journal.unwritten = None
        self._attempt(self._writer.close)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (OSError, FaultError) as error:
            cause = self._cannot_write(error) if isinstance(error, OSError) else str(error)
            self._failure = self._failure or cause
            self.closing.set()

    def _cannot_write(self, error: OSError) -> str:
        return f"Cannot write {self.path}: {error.strerror}. Free some space and start again."

    def problem(self) -> str:
        """Why the record cannot be relied on now, or ""."""
        if self._failure or self.closing.is_set() or now_s() - self._saved_s < STALLED_S:
            return self._failure
        return f"Writing {self.path} has stalled. Record to a faster, local disk."
