"""Replaying a live recording, from that file alone, against the decisions that it holds."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import combinations_with_replacement
from pathlib import Path

from bci import __version__
from bci.formats.xdf import read_xdf
from bci.records.record import (
    COLUMNS,
    DECISIONS,
    ONLINE_TEST,
    PULSES,
    Record,
    decision_values,
    read_record,
)
from bci.safety.arming import allowance_of
from bci.safety.ledger import pulses_of
from bci.stimulation import Pulse
from bci.treatment.profile import Profile
from bci.treatment.therapy import Wave, therapy_trains

TOLERANCE = 1e-6  # another processor may round differently


@dataclass(frozen=True)
class Verification:
    decisions: int
    mismatch_times_s: list[float]  # from the first sample
    warnings: tuple[str, ...]


def verify(path: Path) -> Verification:
    record = read_record(path)
    streams = {stream.type: stream for stream in read_xdf(path, types=("EEG", "EDA")).streams}
    eeg, sc = streams.get("EEG"), streams.get("EDA")
    engine = record.header.engine(record.start_s, eeg, sc)
    table = record.tables[DECISIONS]
    inputs = (("eeg_samples", eeg, engine.push_eeg), ("sc_samples", sc, engine.push_sc))
    fed, mismatches_s = {"eeg_samples": 0, "sc_samples": 0}, []
    for row in range(len(table["time_s"])):
        for column, stream, push in inputs:
            if stream and fed[column] < table[column][row] <= len(stream.times_s):
                new = slice(fed[column], int(table[column][row]))
                push(stream.times_s[new], stream.samples[new])
                fed[column] = new.stop
        engine.paused = bool(table["paused"][row])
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
    """Pulses that no triggered therapy accounts for, other than an online test's stimuli.

    A therapy is planned at the levels of its time, and held to any weaker ones that follow.
    """
    header, decisions, pulses = record.header, record.tables[DECISIONS], record.tables[PULSES]
    settings, (profiles, until_s) = header.settings, _levels(record)
    allowances = [allowance_of(profile, settings) for profile in profiles]
    trains = [therapy_trains(profile, settings) for profile in profiles]
    allowed_until_s: dict[tuple[Pulse, float], float] = {}
    starts_s = decisions["time_s"][(decisions["triggered"] == 1) & (decisions["acted"] == 1)]
    for start_s in starts_s.tolist():
        wave = Wave.starting(start_s, settings.therapy)
        first, last = (bisect_left(until_s, each_s) for each_s in (start_s, wave.release_s))
        levels = range(first, min(last + 2, len(profiles)))  # the event is written a moment late
        for planned_at, held_to in combinations_with_replacement(levels, 2):
            for train in trains[planned_at]:
                for planned in pulses_of(train, wave.contact_s):
                    key = (allowances[held_to].lowered(planned.pulse), planned.time_s)
                    allowed_until_s[key] = max(allowed_until_s.get(key, 0), until_s[held_to])
    stimuli = settings.stimulator.pain_channel if header.task == ONLINE_TEST else None
    rows = zip(*(pulses[name].tolist() for name in ("time_s", *COLUMNS[PULSES])), strict=True)
    return [
        planned_s - record.start_s
        for sent_s, channel, amplitude_ma, width_us, planned_s in rows
        if channel != stimuli
        and sent_s > allowed_until_s.get((Pulse(channel, amplitude_ma, width_us), planned_s), -1)
    ]


def _levels(record: Record) -> tuple[list[Profile], list[float]]:
    """The person's levels as each "weaker" left them, and until when each was in force."""
    if (profile := record.header.profile) is None:
        return [], []
    events = [event for event in record.events if event.kind == "weaker"]
    weaker = [Profile.model_validate(profile.model_dump() | event.data) for event in events]
    return [profile, *weaker], [*(event.time_s for event in events), math.inf]


def _same(live: float, replayed: float) -> bool:
    return abs(live - replayed) <= TOLERANCE or (math.isnan(live) and math.isnan(replayed))
