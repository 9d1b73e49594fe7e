"""A seeded crossover: each person has an open lead-in run, then all three conditions.

The file holds the seed and no condition, so a glance at it unblinds nobody.
"""

import secrets
from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Self, get_args

from pydantic import Field

from bci.base.storage import Frozen, Stored
from bci.base.wording import listing
from bci.errors import InputError
from bci.records.record import Condition
from study.folder import known_spelling, locked, now, people_in

CONDITIONS: tuple[Condition, ...] = get_args(Condition)
LEAD_IN, VISITS = 0, (1, 2, 3)
USUAL_DURATION_S = 600.0
Order = tuple[Condition, ...]


class Attempt(Frozen):
    """A run that was started for a visit, or for the lead-in."""

    subject: str
    visit: int = Field(ge=LEAD_IN, le=VISITS[-1])
    recording: str  # relative to the study's folder
    started_at: datetime  # as in the recording's header, which a copy or a new name keeps
    counts: bool | None = None  # None until the run has ended and was judged
    therapy_times_s: tuple[float, ...] = ()  # of a lead-in only


class Unblinding(Frozen):
    at: datetime
    by: str
    reason: str
    subject: str | None = None  # None for everyone


class Allocation(Stored):
    FORMAT = "pain-bci allocation"

    seed: int
    duration_s: float = Field(gt=0)
    subjects: tuple[str, ...]  # in the order of allocation
    attempts: tuple[Attempt, ...] = ()
    unblindings: tuple[Unblinding, ...] = ()

    @staticmethod
    def path(folder: Path) -> Path:
        return folder / "allocation.json"

    @classmethod
    def of(cls, folder: Path) -> Self | None:
        return cls.load(cls.path(folder)) if cls.path(folder).exists() else None

    @classmethod
    def required(cls, folder: Path) -> Self:
        if allocation := cls.of(folder):
            return allocation
        raise InputError(f"{folder} has no allocation. Make one with `pain-bci study allocate`.")

    def order(self, subject: str) -> Order:
        return order_at(self.seed, self.subjects.index(subject))

    def blinded(self, subject: str | None = None) -> bool:
        """For this person, or for the study as a whole."""
        return not any(each.subject in (None, subject) for each in self.unblindings)

    def require_blinded(self) -> None:
        if not self.blinded():
            raise InputError(
                "This study is unblinded, so the next orders can be worked out. "
                "Start a new study for further people."
            )


def order_at(seed: int, place: int) -> Order:
    """Blocks of two Latin squares, shuffled by a hash so that no library's release changes them.

    After every three people each condition has had each visit equally often, and after every
    six it has also followed each other condition equally often (a Williams design).
    """
    block, place = divmod(place, 6)

    def lot(order: Order, purpose: str) -> bytes:
        return sha256(f"{seed} {block} {purpose} {' '.join(order)}".encode()).digest()

    first = sorted((CONDITIONS, CONDITIONS[::-1]), key=lambda order: lot(order, "square"))
    cycle = first[place // 3]
    square = [cycle[turn:] + cycle[:turn] for turn in range(3)]
    return sorted(square, key=lambda order: lot(order, "row"))[place % 3]


def check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not 1 <= duration_s <= 86_400:
        raise InputError(f"A run's duration cannot be {duration_s:g}. Give 1 to 86400 seconds.")


def allocate(
    folder: Path, subjects: Sequence[str], seed: int | None = None, duration_s: float | None = None
) -> Allocation:
    """Start the allocation, or add people to its end. Nobody's order ever changes."""
    check_duration(duration_s)
    with locked(folder):
        allocation = Allocation.of(folder) or Allocation(
            seed=secrets.randbits(48) if seed is None else seed,
            duration_s=duration_s or USUAL_DURATION_S,
            subjects=(),
        )
        allocation.require_blinded()
        if seed is not None and not allocation.subjects:  # no order has been given out yet
            allocation = allocation.model_copy(update={"seed": seed})
        if (seed is not None and allocation.subjects and seed != allocation.seed) or (
            duration_s not in (None, allocation.duration_s)
        ):
            raise InputError(
                f"{folder} has an allocation already, with its own seed and runs of "
                f"{allocation.duration_s:g} s. To add people, leave out --seed and --duration."
            )
        allocated, others = list(allocation.subjects), [p.subject for p in people_in(folder)]
        for text in subjects:
            subject = known_spelling(text, allocated + others)
            allocated += [subject] * (subject not in allocated)
        allocation = allocation.model_copy(update={"subjects": tuple(allocated)})
        allocation.save(Allocation.path(folder))
    return allocation


def unblind(folder: Path, by: str, reason: str, subject: str | None = None) -> Allocation:
    """Open the conditions of one person or of all, for good, and record who did so and why."""
    if not (by.strip() and reason.strip()):
        raise InputError("An unblinding is recorded. Say who decided it, and why.")
    with locked(folder):
        allocation = Allocation.required(folder)
        if subject is not None:
            subject = known_spelling(subject, allocation.subjects)
            if subject not in allocation.subjects:
                raise InputError(
                    f"{subject} is not allocated. Choose from: {listing(allocation.subjects)}."
                )
        if allocation.blinded(subject):
            entry = Unblinding(at=now(), by=by, reason=reason, subject=subject)
            entries = (*allocation.unblindings, entry)
            allocation = allocation.model_copy(update={"unblindings": entries})
            allocation.save(Allocation.path(folder))
    return allocation
