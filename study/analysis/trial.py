"""Everything that a study's report needs, read once. While blinded, it holds no condition."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from bci.records.record import Condition, Record
from study.allocation import CONDITIONS, LEAD_IN, Allocation
from study.analysis.crossover import Observation
from study.delivery import Delivery, delivery_of
from study.home import people_to_analyse
from study.logbook import Entry, Kind, Logbook
from study.results import Result, results_of
from study.runs import armed_s, is_simulated, record_if_any

ALL = "all visits"


class Exposure(NamedTuple):
    """A lead-in, or a run that was armed, whether or not it counted as a visit."""

    subject: str
    visit: int
    condition: Condition | None
    started_at: datetime


@dataclass(frozen=True)
class Trial:
    allocation: Allocation | None
    logbook: Logbook
    blinded: bool
    subjects: list[str]
    randomised: list[str]
    listed: list[Result]  # every visit; someone who was unblinded early has their conditions here
    results: list[Result]  # those that are analysed
    deliveries: dict[tuple[str, int], Delivery]  # by person and visit
    exposures: list[Exposure]
    washout_days: int | None  # as planned
    simulated: list[bool]  # for each run
    left_out: list[str]  # simulated people and visits, in a study of real ones

    @property
    def duration_s(self) -> float | None:
        return self.allocation.duration_s if self.allocation and self.randomised else None

    @property
    def groups(self) -> dict[str, list[Result]]:
        """Visits by condition; all in one group while blinded, or where no visit has a run."""
        if not any(result.condition for result in self.results):
            return {ALL: self.results}
        groups = {name: [r for r in self.results if r.condition == name] for name in CONDITIONS}
        return {name: group for name, group in groups.items() if group}

    def delivery(self, result: Result) -> Delivery | None:
        return self.deliveries.get((result.subject, result.visit))

    def shortfalls(self, result: Result) -> list[str]:
        if (delivery := self.delivery(result)) is None:
            return ["its recording cannot be read"] if result.recording else []
        tell = delivery.open_shortfalls if self.blinded else delivery.shortfalls
        opened = bool(self.randomised) and not delivery.was_blinded
        return tell(self.duration_s) + ["it ran after an unblinding"] * opened

    def entries(self, *kinds: Kind) -> list[Entry]:
        return [e for subject in self.subjects for e in self.logbook.about(subject, *kinds)]

    def exposure_before(self, entry: Entry) -> Exposure | None:
        """The run that an entry belongs to: the one that it names, or the last before it."""
        own = [each for each in self.exposures if each.subject == entry.subject]
        if entry.visit is not None:
            return next((each for each in own if each.visit == entry.visit), None)
        earlier = [each for each in own if each.started_at.replace(microsecond=0) <= entry.at]
        return earlier[-1] if earlier else None

    def observations(self, measure: str, needs: str = "before after") -> list[Observation]:
        """The visits with a condition and the scores in `needs`. A missing score is NaN."""
        conditions = {(result.subject, result.visit): result.condition for result in self.results}
        observations = []
        for result in self.results:
            change = result.change(measure)
            if result.condition and all(getattr(change, n) is not None for n in needs.split()):
                before, after = (float("nan") if score is None else score for score in change)
                previous = conditions.get((result.subject, result.visit - 1))
                visit = (result.subject, result.visit, result.condition)
                observations.append(Observation(*visit, before, after, previous))
        return observations


def changes_by_person(results: list[Result], measure: str) -> dict[str, float]:
    """One change for each person: the mean, if they have several of these visits."""
    by_person = defaultdict(list)
    for result in results:
        if (difference := result.change(measure).difference) is not None:
            by_person[result.subject].append(difference)
    return {subject: fmean(each) for subject, each in by_person.items()}


def read_trial(folder: Path) -> Trial:
    """Where people were randomised, only their visits are analysed."""
    allocation, (subjects, left_out) = Allocation.of(folder), people_to_analyse(folder)
    listed = [result for result in results_of(folder) if result.subject in subjects]
    deliveries, simulated, washouts_days = {}, {}, []
    for result in listed:
        if result.recording and (record := record_if_any(result.recording)):
            deliveries[result.subject, result.visit] = delivery_of(record)
            simulated[result.subject, result.visit] = is_simulated(record)
            washouts_days.append(record.header.settings.study.washout_days)
    if False in simulated.values():
        left_out += [f"{key[0]} visit {key[1]}" for key, is_so in simulated.items() if is_so]
        listed = [result for result in listed if not simulated.get((result.subject, result.visit))]
        simulated = {key: False for key, is_so in simulated.items() if not is_so}
    randomised = [each for each in (allocation.subjects if allocation else ()) if each in subjects]
    blinded = any(result.label == "blinded" for result in listed) or bool(
        allocation and randomised and allocation.blinded()
    )
    results = [
        replace(result, condition=None) if blinded else result
        for result in listed
        if result.subject in randomised or not randomised
    ]
    if blinded:  # as after unblinding, scores without a run are not analysed
        results = [result for result in results if result.recording] or results
    if allocation and randomised:
        exposures = _exposures(folder, allocation, randomised, blinded)
    else:
        exposures = [
            Exposure(r.subject, r.visit, r.condition, r.started_at) for r in results if r.started_at
        ]
    return Trial(
        allocation=allocation,
        logbook=Logbook.of(folder),
        blinded=blinded,
        subjects=subjects,
        randomised=randomised,
        listed=listed,
        results=results,
        deliveries=deliveries,
        exposures=exposures,
        washout_days=max(washouts_days, default=None),
        simulated=list(simulated.values()),
        left_out=left_out,
    )


def _exposures(
    folder: Path, allocation: Allocation, subjects: list[str], blinded: bool
) -> list[Exposure]:
    def was_armed(record: Record | None) -> bool:
        return bool(record and armed_s(record))

    exposures = []
    for attempt in (each for each in allocation.attempts if each.subject in subjects):
        if attempt.counts or was_armed(record_if_any(folder / attempt.recording)):
            secret = blinded or attempt.visit == LEAD_IN
            condition = None if secret else allocation.order(attempt.subject)[attempt.visit - 1]
            exposures.append(
                Exposure(attempt.subject, attempt.visit, condition, attempt.started_at)
            )
    return exposures
