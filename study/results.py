"""Outcomes joined to visits and, where they are open, to conditions."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from bci.base.wording import listing
from bci.errors import InputError
from bci.records.record import Condition
from study import npsi
from study.allocation import VISITS, Allocation
from study.logbook import Logbook, subjects_of
from study.outcomes import Key, Outcomes, When
from study.visits import Visit, visits_of

MODERATE, SUBSTANTIAL = 0.3, 0.5
# A measure's name for people. All but the first are NPSI scores.
MEASURES = {
    "nprs": "NPRS",
    "total": "NPSI total",
    "subscore_sum": "NPSI subscore sum",
} | {name: f"NPSI {name}" for name in npsi.SUBSCORES}


class Change(NamedTuple):
    before: float | None
    after: float | None  # for the NPSI, the day after

    @property
    def difference(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def fall(self) -> float | None:
        """As a share of the score before; None where there was no pain to fall from."""
        if self.difference is None or not self.before:
            return None
        return round(-self.difference / self.before, 9) + 0.0  # 30% must not come out as 29.99..

    @property
    def relief(self) -> str | None:
        if (fall := self.fall) is None:
            return None
        return "substantial" if fall >= SUBSTANTIAL else "moderate" if fall >= MODERATE else "less"


@dataclass
class Result:
    """One person's visit."""

    subject: str
    visit: int
    recording: Path | None = None  # None where scores have no run that counts
    condition: Condition | None = None
    started_at: datetime | None = None
    answers: dict[When, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))

    def change(self, measure: str) -> Change:
        if measure == "nprs":
            return Change(self.answers["before"].get("nprs"), self.answers["after"].get("nprs"))
        before, after = npsi.score(self.answers["before"]), npsi.score(self.answers["day-after"])
        return Change(before.get(measure), after.get(measure))

    @property
    def label(self) -> str:
        return self.condition or ("blinded" if self.recording else "no run")


def only_visit(folder: Path, subject: str) -> int:
    """The visit for scores that name none, where it can only be the first."""
    allocation = Allocation.of(folder)
    allocated = allocation and subject in allocation.subjects
    if allocated or len(visits_of(folder, subject, None)) > 1:
        raise InputError(
            f"{subject} has more than one visit. Say which is meant, with --visit or a column "
            "`visit`; `pain-bci study status` lists them."
        )
    return 1


def score_warnings(folder: Path, keys: Iterable[Key]) -> list[str]:
    """What looks misplaced about scores that are about to be stored."""
    allocation, known, logbook = Allocation.of(folder), subjects_of(folder), Logbook.of(folder)
    moments = sorted({key[:3] for key in keys})
    subjects = sorted({subject for subject, _, _ in moments})
    runs = {subject: len(visits_of(folder, subject, allocation)) for subject in subjects}

    def has_a_place(subject: str, visit: int, when: When) -> bool:
        """The rating before the next visit comes ahead of its run."""
        last = allocation and subject in allocation.subjects and runs[subject] == len(VISITS)
        to_come = when == "before" and not (last or logbook.dropped_out(subject))
        return visit <= runs[subject] + to_come

    warnings = []
    if known and (new := [subject for subject in subjects if subject not in known]):
        warnings.append(f"New to this study: {listing(new)}. It had: {listing(known)}.")
    if unrun := dict.fromkeys(f"{m[0]} visit {m[1]}" for m in moments if not has_a_place(*m)):
        warnings.append(
            f"No run has counted for {listing(unrun, most=6)}. The scores are stored, but enter no "
            "comparison of conditions without one. `outcomes withdraw` takes them back."
        )
    return warnings


def results_of(folder: Path) -> list[Result]:
    """Every visit that has a run or a score, by person."""
    allocation = Allocation.of(folder)
    visits: dict[str, list[Visit]] = {
        subject: visits_of(folder, subject, allocation) for subject in subjects_of(folder)
    }
    results = {
        (subject, visit.number): Result(subject, *visit)
        for subject in visits
        for visit in visits[subject]
    }
    for (subject, visit, when, item), score in Outcomes.of(folder).scores().items():
        results.setdefault((subject, visit), Result(subject, visit)).answers[when][item] = score
    return [results[key] for key in sorted(results)]
