"""Outcomes joined to visits and, where they are open, to conditions."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bci.errors import InputError
from bci.records.record import Condition
from study import npsi
from study.allocation import Allocation
from study.folder import people_in
from study.outcomes import Outcomes, When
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
    answers: dict[When, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))

    def change(self, measure: str) -> Change:
        if measure == "nprs":
            return Change(self.answers["before"].get("nprs"), self.answers["after"].get("nprs"))
        before, after = npsi.score(self.answers["before"]), npsi.score(self.answers["day-after"])
        return Change(before.get(measure), after.get(measure))

    @property
    def label(self) -> str:
        return self.condition or ("blinded" if self.recording else "no run")


def subjects_of(folder: Path) -> list[str]:
    """Everyone with a folder, an allocation or a score."""
    allocation = Allocation.of(folder)
    subjects = {person.subject for person in people_in(folder)}
    subjects |= {key.subject for key in Outcomes.of(folder).scores()}
    return sorted(subjects.union(allocation.subjects if allocation else ()))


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
