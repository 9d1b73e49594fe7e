"""Giving a run its condition: from the allocation, or openly from the operator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bci.errors import InputError
from bci.records.record import ONLINE_TEST, Header, read_record
from study.allocation import CONDITIONS, LEAD_IN, VISITS, Allocation, Attempt, allocate
from study.blinding import refuse_hidden
from study.delivery import delivery_of
from study.folder import known_spelling, locked
from study.home import admit
from study.logbook import Logbook
from study.runs import is_simulated_header, record_if_any, therapy_times_s, visit_length_s
from study.visits import counted, joins_at_first_run, judged

Plan = tuple[Header, float | None]  # and the run's length in seconds
Say = Callable[[str], None]


@contextmanager
def assigned(
    header: Header,
    path: Path,
    duration_s: float | None,
    condition: str | None,
    yoke: Path | None,
    say: Say,
    *,
    armable: bool = True,
) -> Iterator[Plan]:
    """The header and the length for the run that the block records to `path`.

    For an allocated run, what is said and what is refused is the same in every condition.
    A visit's clock waits for arming, unless nobody can arm it. The lead-in's never waits.
    """
    folder, subject = Path(header.settings.study.folder), header.subject
    for notice in admit(folder, simulated=is_simulated_header(header)):
        say(notice)
    if not (condition or yoke):
        if left := Logbook.of(folder).dropped_out(subject):
            raise InputError(
                f"{subject} dropped out on {left.at:%Y-%m-%d}. If they have come back, take that "
                "back first, in the window or with `pain-bci study rejoin`."
            )
        if joins_at_first_run(folder, subject):
            allocate(folder, [subject])
    allocation = Allocation.of(folder)
    spelt = known_spelling(subject, allocation.subjects) if allocation else subject
    if spelt != subject:
        raise InputError(f"{subject} is allocated as {spelt}. Write --subject {spelt}.")
    if condition or yoke or not (allocation and subject in allocation.subjects):
        plan = _open_label(header, duration_s, condition, yoke, armable)
        if condition or yoke or allocation:
            outside = ", outside the allocation" if allocation else ""
            say(f"This is an open {plan[0].condition} run{outside}.")
        yield plan
        return
    if duration_s not in (None, allocation.duration_s):
        raise InputError(
            f"Every allocated run lasts {allocation.duration_s:g} s. Leave out --duration, "
            "or add --condition active for an open run outside the allocation."
        )
    header, visit = _book(folder, header, path)
    name = "The lead-in" if visit == LEAD_IN else f"Visit {visit} of {len(VISITS)}"
    kind = "blinded" if header.blinded else f"open, {header.condition}"
    say(f"{name} for {subject}: {kind}, {allocation.duration_s:g} s.")
    visit_s = allocation.duration_s if armable and visit != LEAD_IN else None
    try:
        yield header.model_copy(update={"visit_s": visit_s}), allocation.duration_s
    finally:
        with locked(folder):
            allocation = _settled(folder, subject)
            allocation.save(Allocation.path(folder))
        if visit in counted(allocation, folder, subject):
            say(f"{name} is done{_deviations(path, allocation) if visit != LEAD_IN else ''}.")
        elif visit == LEAD_IN:
            say(f"{name} is still to do: it must run to its end, with at least one therapy.")
        else:
            say(
                f"{name} is still to do: this run was not armed, could not treat, or ended at once."
            )


def _deviations(path: Path, allocation: Allocation) -> str:
    record = record_if_any(path)
    shortfalls = delivery_of(record).open_shortfalls(allocation.duration_s) if record else []
    return f", but {' and '.join(shortfalls)}. The report will say so" if shortfalls else ""


def _open_label(
    header: Header,
    duration_s: float | None,
    condition: str | None,
    yoke: Path | None,
    armable: bool,
) -> Plan:
    is_visit = armable and bool(condition or yoke) and header.task != ONLINE_TEST
    condition = (condition or ("yoked" if yoke else "active")).casefold()
    if condition not in CONDITIONS:
        raise InputError(f"--condition cannot be {condition!r}. Choose active, sham or yoked.")
    if (condition == "yoked") != bool(yoke):
        raise InputError(
            "--condition yoked and --yoke RECORDING go together: "
            "the recording is the earlier run whose therapy times are repeated."
        )
    schedule_s = None
    if yoke:
        refuse_hidden(yoke, header.settings.study.folder)
        record = read_record(yoke)
        if not (schedule_s := therapy_times_s(record)):
            raise InputError(f"{yoke} holds no therapy to repeat. Give --yoke another run.")
        duration_s = visit_length_s(record) if duration_s is None else duration_s
    visit_s = duration_s if is_visit else None
    assignment = {"condition": condition, "schedule_s": schedule_s, "visit_s": visit_s}
    return header.model_copy(update=assignment), duration_s


def _book(folder: Path, header: Header, path: Path) -> tuple[Header, int]:
    """Note the attempt before it starts, so that a crash cannot lose it."""
    subject = header.subject
    with locked(folder):
        allocation = _settled(folder, subject)
        done = counted(allocation, folder, subject)
        visit = next((number for number in (LEAD_IN, *VISITS) if number not in done), None)
        if visit is None:
            raise InputError(
                f"{subject} has had all {len(VISITS)} visits. "
                "For an open run outside the allocation, add --condition active."
            )
        attempt = Attempt(
            subject=subject,
            visit=visit,
            recording=path.relative_to(folder).as_posix(),
            started_at=header.started_at,
        )
        attempts = (*allocation.attempts, attempt)
        allocation.model_copy(update={"attempts": attempts}).save(Allocation.path(folder))
    if visit == LEAD_IN:
        return header, visit
    condition = allocation.order(subject)[visit - 1]
    assignment = {
        "condition": condition,
        "blinded": allocation.blinded(subject),
        "schedule_s": done[LEAD_IN].therapy_times_s if condition == "yoked" else None,
    }
    return header.model_copy(update=assignment), visit


def _settled(folder: Path, subject: str) -> Allocation:
    """With this person's attempts judged. Another person's may still be running."""
    allocation = Allocation.required(folder)
    attempts = tuple(
        judged(each, folder, allocation.duration_s) if each.subject == subject else each
        for each in allocation.attempts
    )
    return allocation.model_copy(update={"attempts": attempts})
