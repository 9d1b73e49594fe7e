"""What the record of a run says happened. Times count from its first sample."""

import math
from pathlib import Path

import numpy as np

from bci.decoding.trigger import ROUNDING_S
from bci.engine import Step
from bci.errors import InputError
from bci.records.account import account_of
from bci.records.record import DECISIONS, PULSES, Header, Record, read_record
from bci.signals import Floats
from bci.treatment.therapy import Wave

Span = tuple[float, float]
TRAIN_GAP_S = 1.0  # the gate's least rest between trains


def record_if_any(path: Path) -> Record | None:
    try:
        return read_record(path)
    except InputError:
        return None


def is_simulated(record: Record) -> bool:
    """Whether the thresholds, the stimulator or a stream were the simulated rig's."""
    links = (event.text for event in record.events if event.kind == "link")
    texts = (*record.stream_names, *links)  # a ramp's record has neither a profile nor links
    return is_simulated_header(record.header) or any("simulated" in t.casefold() for t in texts)


def is_simulated_header(header: Header) -> bool:
    named = "simulated" in (header.settings.eeg.stream or "").casefold()
    return named or bool(header.profile and header.profile.simulated)


def length_s(record: Record) -> float:
    times_s = [*record.tables[DECISIONS]["time_s"][-1:], *(e.time_s for e in record.events[-1:])]
    return float(max(times_s, default=record.start_s)) - record.start_s


def armed_spans_s(record: Record) -> list[Span]:
    """After a crash, the last span lasts until the record's end."""
    changes = [event for event in record.events if event.kind in ("state", "fault")]
    times_s = [event.time_s - record.start_s for event in changes] + [length_s(record)]
    return [
        (times_s[index], times_s[index + 1])
        for index, event in enumerate(changes)
        if event.data.get("state") == "armed"
    ]


def armed_s(record: Record) -> float:
    return sum(end_s - start_s for start_s, end_s in armed_spans_s(record))


def treating_s(record: Record) -> float:
    """The time armed, without that in which no therapy was possible."""
    return max(0.0, armed_s(record) - account_of(record).unable_s)


def therapy_times_s(record: Record) -> tuple[float, ...]:
    """When waves did start, on the visit's clock."""
    times_s = record.visit_times_s[record.tables[DECISIONS]["acted"] > 0]
    return tuple(np.round(times_s, 4).tolist())


def visit_length_s(record: Record) -> float:
    """How far the visit's clock got. It stands still while the visit is not armed."""
    if record.header.visit_s is None:
        return length_s(record)
    return float(record.visit_times_s.max(initial=0))


def charges_mc(record: Record) -> Floats:
    """Of each pulse's leading phase."""
    pulses = record.tables[PULSES]
    return pulses["amplitude_ma"] * pulses["width_us"] / 1e6


def trains_s(record: Record, channel: int) -> list[Span]:
    """From the first pulse to the last, for each train on a channel."""
    pulses = record.tables[PULSES]
    times_s = pulses["time_s"][pulses["channel"] == channel] - record.start_s
    trains = np.split(times_s, np.flatnonzero(np.diff(times_s) > TRAIN_GAP_S) + 1)
    return [(float(train[0]), float(train[-1])) for train in trains if len(train)]


def steps_of(record: Record) -> list[Step]:
    """The steps as the live run scored them, on the recording's own clock."""
    table, therapy = record.tables[DECISIONS], record.header.settings.therapy
    columns = ("time_s", "triggered", "acted", "p_eeg", "p_sc", "p_fused")
    steps, resting_until_s = [], -math.inf
    for time_s, triggered, acted, *values in np.transpose([table[c] for c in columns]).tolist():
        p_eeg, p_sc, p_fused = (None if math.isnan(value) else value for value in values)
        note = "therapy" if time_s + ROUNDING_S < resting_until_s else ""
        steps.append(Step(time_s, p_eeg, p_sc, p_fused, bool(acted), note, note))
        if triggered:
            resting_until_s = Wave.starting(time_s, therapy).release_s + therapy.refractory_s
    return steps
