"""What people reported, as a log that is only ever added to."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple, Self, get_args

from pydantic import Field

from bci.base.storage import Frozen, Stored
from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables.layout import column_key
from study import npsi
from study.folder import locked, now

When = Literal["before", "after", "day-after"]
MOMENTS: tuple[When, ...] = get_args(When)
ITEMS = ("nprs", *npsi.ITEMS)
# Longest first, since `day_after` ends in `after`.
SPELLINGS: dict[str, When] = {
    "day_after": "day-after", "next_day": "day-after", "follow_up": "day-after",
    "followup": "day-after", "24h": "day-after", "baseline": "before", "before": "before",
    "after": "after", "post": "after", "pre": "before",
}  # fmt: skip


class Key(NamedTuple):
    subject: str
    visit: int
    when: When
    item: str

    def __str__(self) -> str:
        return f"{self.subject} visit {self.visit} {self.when} {self.item.upper()}"


class Entry(Frozen):
    subject: str = Field(pattern="^[A-Za-z0-9]+$")
    visit: int = Field(ge=1)
    when: When
    item: str = Field(pattern="^(nprs|q[1-9]|q1[0-2])$")
    score: float | None = Field(ge=0, le=10)  # None withdraws the score
    entered_at: datetime
    source: str

    @property
    def key(self) -> Key:
        return Key(self.subject, self.visit, self.when, self.item)


class Outcomes(Stored):
    """The last entry for an item holds."""

    FORMAT = "pain-bci outcomes"

    entries: tuple[Entry, ...] = ()

    @staticmethod
    def path(folder: Path) -> Path:
        return folder / "outcomes.json"

    @classmethod
    def of(cls, folder: Path) -> Self:
        return cls.load(cls.path(folder)) if cls.path(folder).exists() else cls()

    def current(self) -> list[Entry]:
        last = {entry.key: entry for entry in self.entries}
        return [entry for entry in last.values() if entry.score is not None]

    def scores(self) -> dict[Key, float]:
        return {entry.key: entry.score for entry in self.current() if entry.score is not None}


def enter(
    folder: Path,
    scores: Mapping[Key, float | None],
    source: str,
    *,
    correct: bool = False,
    again: bool = False,
) -> dict[str, int]:
    """Store all of the scores or none. Returns how many were added, corrected and unchanged.

    With `again` the question was put anew, so the same answer gets a new entry too.
    """
    with locked(folder):
        outcomes = Outcomes.of(folder)
        known = outcomes.scores()
        new = {key: score for key, score in scores.items() if again or known.get(key) != score}
        changed = [key for key in new if key in known]
        if changed and not correct:
            changes = (f"{key} ({known[key]:g}, now {new[key]:g})" for key in changed)
            raise InputError(
                f"Nothing was stored, because other scores are there already: "
                f"{listing(changes, most=5)}. Check the person and the visit. If the new scores "
                "are right, add --correct; the earlier ones stay in the history."
            )
        if new:
            entries = [
                Entry(**key._asdict(), score=score, entered_at=now(), source=source)
                for key, score in new.items()
            ]
            Outcomes(entries=(*outcomes.entries, *entries)).save(Outcomes.path(folder))
    added, unchanged = len(new) - len(changed), len(scores) - len(new)
    return {"added": added, "corrected": len(changed), "unchanged": unchanged}


def parse_when(text: str) -> When:
    """Raises ValueError with the mend, as does `check_score`."""
    if when := SPELLINGS.get(column_key(text)):
        return when
    raise ValueError("is not before, after or day-after. Write one of these")


def check_score(item: str, score: float) -> float:
    if item in npsi.TEMPORAL and score not in range(6):
        raise ValueError("is no answer to a temporal item. Write the box's number, 5 at most")
    if not 0 <= score <= 10:
        raise ValueError("is not from 0 to 10. Write the score on that scale")
    if item != "nprs" and score % 1:
        raise ValueError("is not a whole number, as an NPSI item is. Check it")
    return score


def moment_of(item: str, when: When) -> When:
    """The NPSI asks about the past 24 hours, so the one after a run is the next day's."""
    return "day-after" if item != "nprs" and when == "after" else when
