"""Replaying a live recording, from that file alone, against the decisions that it holds."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bci import __version__
from bci.engine import Engine, Step
from bci.errors import InputError
from bci.formats.xdf import read_xdf
from bci.records.record import COLUMNS, DECISIONS, ONLINE_TEST, PULSES, Header, Record, read_record
from bci.safety.gate import pulses_of
from bci.treatment.therapy import Wave, therapy_trains

TOLERANCE = 1e-6  # another processor may round differently


class Layout(Protocol):
    @property
    def channels(self) -> tuple[str, ...]: ...
    @property
    def rate_hz(self) -> float: ...


def engine_for(header: Header, start_s: float, eeg: Layout | None, sc: Layout | None) -> Engine:
    """The engine of a live run, and of its verification."""
    if header.model is None:
        raise InputError(f"This is a {header.task} recording, with no decisions. Use `replay`.")
    return Engine(
        header.model,
        header.settings,
        start_s=start_s,
        eeg_channels=eeg.channels if eeg else (),
        eeg_rate_hz=eeg.rate_hz if eeg else None,
        sc_rate_hz=sc.rate_hz if sc else None,
        schedule_s=header.schedule_s,
    )


def decision_values(step: Step) -> tuple[float, ...]:
    """The first four columns of a recorded decision."""
    values = (step.p_eeg, step.p_sc, step.p_fused, step.triggered)
    return tuple(math.nan if value is None else float(value) for value in values)


@dataclass(frozen=True)
class Verification:
    decisions: int
    mismatch_times_s: list[float]  # from the first sample
    warnings: tuple[str, ...]


def verify(path: Path) -> Verification:
    record = read_record(path)
    streams = {stream.type: stream for stream in read_xdf(path, types=("EEG", "EDA")).streams}
    eeg, sc = streams.get("EEG"), streams.get("EDA")
    engine = engine_for(record.header, record.start_s, eeg, sc)
    table = record.tables[DECISIONS]
    inputs = (("eeg_samples", eeg, engine.push_eeg), ("sc_samples", sc, engine.push_sc))
    fed, mismatches_s = {"eeg_samples": 0, "sc_samples": 0}, []
    for row in range(len(table["time_s"])):
        for column, stream, push in inputs:
            if stream and fed[column] < table[column][row] <= len(stream.times_s):
                new = slice(fed[column], int(table[column][row]))
                push(stream.times_s[new], stream.samples[new])
                fed[column] = new.stop
        (step,) = engine.advance(record.start_s + (row + 1.5) * engine.step_s)
        live = [table[name][row] for name in ("time_s", "p_eeg", "p_sc", "p_fused", "triggered")]
        if not all(map(_same, live, (step.time_s, *decision_values(step)))):
            mismatches_s.append(step.time_s - record.start_s)
    mismatches_s = sorted(mismatches_s + _stray_pulses_s(record))
    warnings = record.warnings
    if mismatches_s and (version := record.header.program_version) != __version__:
        warnings += (f"Version {version} recorded it, and this is {__version__}: try that one.",)
    return Verification(len(table["time_s"]), mismatches_s, warnings)


def _stray_pulses_s(record: Record) -> list[float]:
    """Pulses that no triggered therapy accounts for, other than an online test's stimuli."""
    header, decisions, pulses = record.header, record.tables[DECISIONS], record.tables[PULSES]
    trains = therapy_trains(header.profile, header.settings) if header.profile else []
    starts_s = decisions["time_s"][(decisions["triggered"] == 1) & (decisions["acted"] == 1)]
    expected = {
        (*planned.pulse, planned.time_s)
        for start_s in starts_s.tolist()
        for train in trains
        for planned in pulses_of(train, Wave.starting(start_s, header.settings.therapy).contact_s)
    }
    stimuli = header.settings.stimulator.pain_channel if header.task == ONLINE_TEST else None
    rows = zip(*(pulses[name].tolist() for name in COLUMNS[PULSES]), strict=True)
    return [row[3] - record.start_s for row in rows if row not in expected and row[0] != stimuli]


def _same(live: float, replayed: float) -> bool:
    return abs(live - replayed) <= TOLERANCE or (math.isnan(live) and math.isnan(replayed))
