"""What a live recording holds beside the signals, and reading it back."""

import json
import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from bci import __version__
from bci.base.storage import Stored
from bci.decoding.protocols import PROTOCOLS
from bci.engine import Engine, Step
from bci.errors import InputError
from bci.formats.xdf import read_xdf
from bci.model import Model
from bci.settings import Settings
from bci.signals import Floats
from bci.treatment.profile import Profile

Condition = Literal["active", "sham", "yoked"]
ONLINE_TEST = "test"  # the task in which a run may induce pain

HEADER, EVENTS, MARKERS = "pain-bci header", "pain-bci events", "Markers"
DECISIONS, PULSES, FRAMES = "pain-bci decisions", "pain-bci pulses", "pain-bci frames"
OFF_CLOCK = "pain-bci off-clock"
# The numeric streams. A missing value is NaN.
COLUMNS = {
    # The two `_samples` count what the engine had been given, so that `verify` gives it the same.
    DECISIONS: (
        "p_eeg", "p_sc", "p_fused", "triggered", "acted", "delay_s", "eeg_samples", "sc_samples",
        "paused",
    ),
    PULSES: ("channel", "amplitude_ma", "width_us", "planned_s"),
    FRAMES: ("is_reply", "packet", "command", "result"),
}  # fmt: skip


class Layout(Protocol):
    @property
    def channels(self) -> tuple[str, ...]: ...
    @property
    def rate_hz(self) -> float: ...


class Header(Stored):
    """All that produced a recording."""

    FORMAT = "pain-bci recording"
    VERSION = 2

    subject: str
    task: str
    settings: Settings
    program_version: str = __version__
    started_at: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    model: Model | None = None
    profile: Profile | None = None
    condition: Condition = "active"
    blinded: bool = False
    schedule_s: tuple[float, ...] | None = None  # yoked: therapy times on the visit's clock
    # With a length, the visit's clock runs only while armed. Without, from the first sample on.
    visit_s: float | None = None
    bench_report: str | None = None  # the file of the last bench check of this stimulator

    @property
    def decoded_channels(self) -> tuple[str, ...]:
        if self.model is None:
            return self.settings.decoding.channels
        return self.model.eeg.channels if self.model.eeg else ()

    def engine(self, start_s: float, eeg: Layout | None, sc: Layout | None) -> Engine:
        """The engine of a live run, and of its verification."""
        if self.model is None:
            raise InputError(f"This is a {self.task} recording, with no decisions. Use `replay`.")
        return Engine(
            self.model,
            self.settings,
            start_s=start_s,
            eeg_channels=eeg.channels if eeg else (),
            eeg_rate_hz=eeg.rate_hz if eeg else None,
            sc_rate_hz=sc.rate_hz if sc else None,
            schedule_s=self.schedule_s,
        )


def decision_values(step: Step) -> tuple[float, ...]:
    """The first four columns of a recorded decision."""
    values = (step.p_eeg, step.p_sc, step.p_fused, step.triggered)
    return tuple(math.nan if value is None else float(value) for value in values)


class Event(NamedTuple):
    """Something that happened. `kind` is for programs and `text` for people."""

    time_s: float
    kind: str
    text: str
    data: dict[str, Any]

    def dumps(self) -> str:
        return json.dumps({"kind": self.kind, "text": self.text, "data": self.data})


@dataclass(frozen=True)
class Record:
    """The bookkeeping of a live recording; `read_recording` gives its signals."""

    header: Header
    start_s: float  # the first sample, where the engine's steps count from
    events: list[Event]
    tables: dict[str, dict[str, Floats]]  # by stream, then by column; each has `time_s` too
    warnings: tuple[str, ...]
    stream_names: tuple[str, ...] = ()

    @property
    def visit_times_s(self) -> Floats:
        """Each decision's time on the visit's clock."""
        step_s = PROTOCOLS[self.header.model.protocol].step_s if self.header.model else 0.0
        return np.asarray(np.cumsum(1 - self.tables[DECISIONS]["paused"]) * step_s, float)


def read_record(path: Path) -> Record:
    needed = [HEADER, EVENTS, *COLUMNS]
    file = read_xdf(path, types=needed)
    streams = {stream.type: stream for stream in file.streams}
    if not (streams.keys() == set(needed) and len(streams[HEADER].times_s)):
        raise InputError(
            f"{path} was not recorded by pain-bci, or ends before its header. "
            "`inspect` shows what it holds, and `replay` takes other recordings."
        )
    header = Header.loads(streams[HEADER].samples[0], f"The header in {path}")
    try:
        events = [
            Event(float(time_s), **json.loads(text))
            for time_s, text in zip(streams[EVENTS].times_s, streams[EVENTS].samples, strict=True)
        ]
        tables = {
            name: {"time_s": streams[name].times_s}
            | dict(zip(columns, _columns(name, streams[name].samples), strict=True))
            for name, columns in COLUMNS.items()
        }
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from error
    start_s = float(streams[HEADER].times_s[0])
    return Record(header, start_s, events, tables, file.warnings, file.names)


def _columns(name: str, samples: Any) -> Floats:
    columns = np.asarray(samples).T
    if name == DECISIONS and len(columns) == len(COLUMNS[name]) - 1:  # version 1 never paused
        return np.vstack([columns, np.zeros_like(columns[:1])])
    return columns
