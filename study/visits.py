"""Which runs count as a person's visits. The rules never look at the condition."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from bci.records.people import Person
from bci.records.record import Condition
from study.allocation import LEAD_IN, VISITS, Allocation, Attempt
from study.logbook import Logbook
from study.runs import record_if_any, therapy_times_s, treating_s, visit_length_s

LEAST_ARMED_S = 30.0  # or half of a planned run, if that is shorter
LEAD_IN_SHARE = 0.9  # of a planned run, so that a yoked run has therapies to its end


class Visit(NamedTuple):
    number: int
    recording: Path
    condition: Condition | None  # None while it is secret
    started_at: datetime


def joins_at_first_run(folder: Path, subject: str) -> bool:
    """Enrolled people are allocated that late, so that a failed screening uses up no order."""
    allocation = Allocation.of(folder)
    if not (allocation and allocation.blinded()) or subject in allocation.subjects:
        return False
    return bool(Logbook.of(folder).about(subject, "enrolled"))


def judged(attempt: Attempt, folder: Path, duration_s: float) -> Attempt:
    """The attempt with `counts` filled in from its recording, even one that a crash cut short."""
    if attempt.counts is not None:
        return attempt
    record = record_if_any(folder / attempt.recording)
    if record is None or record.header.started_at != attempt.started_at:
        return attempt.model_copy(update={"counts": False})
    if attempt.visit != LEAD_IN:
        counts = treating_s(record) >= min(LEAST_ARMED_S, duration_s / 2)
        return attempt.model_copy(update={"counts": counts})
    times_s = therapy_times_s(record)
    counts = bool(times_s) and visit_length_s(record) >= LEAD_IN_SHARE * duration_s
    return attempt.model_copy(update={"counts": counts, "therapy_times_s": times_s})


def counted(allocation: Allocation, folder: Path, subject: str) -> dict[int, Attempt]:
    """By visit, with the lead-in."""
    own = (each for each in allocation.attempts if each.subject == subject)
    attempts = (judged(each, folder, allocation.duration_s) for each in own)
    return {attempt.visit: attempt for attempt in attempts if attempt.counts}


def visits_of(folder: Path, subject: str, allocation: Allocation | None) -> list[Visit]:
    """The allocated runs that counted or, for a person without allocation, all that could treat."""
    if allocation and subject in allocation.subjects:
        done = counted(allocation, folder, subject)
        order = (None,) * len(VISITS) if allocation.blinded(subject) else allocation.order(subject)
        return [
            Visit(n, folder / done[n].recording, order[n - 1], done[n].started_at)
            for n in VISITS
            if n in done
        ]
    if joins_at_first_run(folder, subject):
        return []
    visits: list[Visit] = []
    for path in Person.at(folder, subject).recordings("run"):
        if (record := record_if_any(path)) and treating_s(record) >= LEAST_ARMED_S:
            condition = None if record.header.blinded else record.header.condition
            visits.append(Visit(len(visits) + 1, path, condition, record.header.started_at))
    return visits
