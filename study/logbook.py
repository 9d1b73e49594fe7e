"""What happened to people beside their scores: enrolment, notes, harms, drop-outs and guesses."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError

from bci.base.storage import Frozen, Stored
from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.records.record import Condition
from bci.signals import ProtocolName
from study.allocation import Allocation
from study.folder import known_spelling, locked, now, people_in
from study.outcomes import Outcomes

Kind = Literal["enrolled", "note", "adverse", "dropped-out", "rejoined", "guess", "skipped"]
Severity = Literal["mild", "moderate", "severe"]
Relation = Literal["unrelated", "possible", "probable"]
Guess = Condition | Literal["unsure"]
GUESSES: dict[Guess, str] = {
    "active": "Current, timed to my pain",
    "yoked": "Current, not timed to my pain",
    "sham": "No current",
    "unsure": "I do not know",
}
_RELATED = {
    "unrelated": "unrelated",
    "possible": "possibly related",
    "probable": "probably related",
}
Recorder = Callable[..., None]  # the `event` method of a live session's journal


class Entry(Frozen):
    """One line of the logbook."""

    subject: str = Field(pattern="^[A-Za-z0-9]+$")
    at: datetime
    kind: Kind
    text: str = ""
    visit: int | None = Field(None, ge=0)
    protocol: ProtocolName | None = None  # as given at enrolment
    severity: Severity | None = None  # these three describe an adverse event
    serious: bool = False
    related: Relation | None = None
    guess: Guess | None = None
    step: str | None = None  # the one that was skipped

    def __str__(self) -> str:
        if self.kind != "adverse":
            return self.text
        related = _RELATED[self.related or "possible"]
        return f"{self.severity}{', serious' * self.serious}, {related}: {self.text}"


class Logbook(Stored):
    """It is only ever added to, and holds no condition."""

    FORMAT = "pain-bci logbook"

    rehearsal: bool = False  # a study for practice, which takes no real person
    entries: tuple[Entry, ...] = ()

    @staticmethod
    def path(folder: Path) -> Path:
        return folder / "logbook.json"

    @classmethod
    def of(cls, folder: Path) -> Self:
        return cls.load(cls.path(folder)) if cls.path(folder).exists() else cls()

    def about(self, subject: str, *kinds: Kind) -> list[Entry]:
        """A person's entries, oldest first: all of them, or those of the kinds given."""
        own = (entry for entry in self.entries if entry.subject == subject)
        return [entry for entry in own if not kinds or entry.kind in kinds]

    def dropped_out(self, subject: str) -> Entry | None:
        last = self.about(subject, "dropped-out", "rejoined")[-1:]
        return last[0] if last and last[0].kind == "dropped-out" else None

    def guesses(self, subject: str) -> dict[int, Guess]:
        """By visit. The last guess holds."""
        return {e.visit: e.guess for e in self.about(subject, "guess") if e.visit and e.guess}


def subjects_of(folder: Path) -> list[str]:
    """Everyone with a folder, an allocation, a score or an entry in the logbook."""
    allocation = Allocation.of(folder)
    subjects = {person.subject for person in people_in(folder)}
    subjects |= {key.subject for key in Outcomes.of(folder).scores()}
    subjects |= {entry.subject for entry in Logbook.of(folder).entries}
    return sorted(subjects.union(allocation.subjects if allocation else ()))


def member(folder: Path, text: str) -> str:
    """The ID of someone who is in the study, as the study spells it."""
    known = subjects_of(folder)
    if (subject := known_spelling(text, known)) not in known:
        raise InputError(
            f"{subject} is not in the study in {folder.resolve()}. Its people: {listing(known)}. "
            "Check the ID and the folder."
        )
    return subject


def note(folder: Path, subject: str, text: str, *, record: Recorder | None = None) -> Entry:
    """With `record`, the note also goes into the recording that is being made."""
    entry = append(folder, member(folder, subject), "note", text=_needed(text, "The note"))
    if record:
        record("note", f"Note: {entry}")
    return entry


def adverse_event(
    folder: Path,
    subject: str,
    text: str,
    *,
    severity: Severity = "mild",
    serious: bool = False,
    related: Relation = "possible",
    visit: int | None = None,
    record: Recorder | None = None,
) -> Entry:
    """Without `visit`, it belongs to the person's last run that had started by now."""
    grades = {"severity": severity, "serious": serious, "related": related}
    text = _needed(text, "The adverse event's description")
    entry = append(folder, member(folder, subject), "adverse", text=text, visit=visit, **grades)
    if record:
        record("adverse", f"Adverse event, {entry}", **grades)
    return entry


def drop_out(folder: Path, subject: str, reason: str) -> Entry:
    """The person has no more visits. What they gave so far stays in the analysis."""
    subject = member(folder, subject)
    return append(folder, subject, "dropped-out", text=_needed(reason, "The reason"))


def rejoin(folder: Path, subject: str, reason: str) -> Entry:
    """Take back a drop-out."""
    if not Logbook.of(folder).dropped_out(subject := member(folder, subject)):
        raise InputError(f"{subject} has not dropped out, so there is nothing to take back.")
    return append(folder, subject, "rejoined", text=_needed(reason, "The reason"))


def guess(folder: Path, subject: str, visit: int, answer: Guess) -> Entry:
    """Which condition the person believes that they had."""
    subject, allocation = member(folder, subject), Allocation.of(folder)
    if not (allocation and subject in allocation.subjects and allocation.blinded(subject)):
        raise InputError(f"The conditions of {subject} are open, so a guess would show nothing.")
    if not any(each.subject == subject and each.visit == visit for each in allocation.attempts):
        raise InputError(f"{subject} has not had visit {visit}. Check the person and the visit.")
    return append(folder, subject, "guess", visit=visit, guess=answer)


def skip(folder: Path, subject: str, visit: int, step: str, reason: str = "") -> Entry:
    """A rating or a guess was not given. The visit goes on without it."""
    subject = member(folder, subject)
    return append(folder, subject, "skipped", visit=visit, step=str(step), text=reason.strip())


def append(folder: Path, subject: str, kind: Kind, **fields: Any) -> Entry:
    try:
        entry = Entry(subject=subject, at=now(), kind=kind, **fields)
    except ValidationError as error:
        first = error.errors()[-1]
        raise InputError(
            f"The {first['loc'][0]} cannot be {printable(repr(first['input']))}. {first['msg']}."
        ) from None
    with locked(folder):
        logbook = Logbook.of(folder)
        logbook = logbook.model_copy(update={"entries": (*logbook.entries, entry)})
        logbook.save(Logbook.path(folder))
    return entry


def _needed(text: str, what: str) -> str:
    if not text.strip():
        raise InputError(f"{what} is empty. Write a few words.")
    return text.strip().encode(errors="replace").decode()  # a terminal may give broken characters
