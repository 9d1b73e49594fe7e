"""Each person's one next step. It follows from the stored files, so a kill loses nothing."""

from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple, Self

from bci.errors import InputError
from bci.records.people import Person
from study.allocation import LEAD_IN, VISITS, Allocation
from study.folder import now
from study.home import Study, profile_if_any, simulation_of
from study.logbook import Logbook, member, subjects_of
from study.outcomes import ITEMS, Entry, Key, Outcomes, When, check_score, enter, moment_of
from study.results import score_warnings
from study.state import PersonState as PersonState
from study.state import Step as Step
from study.visits import Visit, counted, joins_at_first_run, visits_of

# Later than this after a run's start, a rating or a guess would be a memory, and is not asked for.
SAME_VISIT = timedelta(hours=12)
DAY_AFTER = (SAME_VISIT, timedelta(hours=60))


def states_of(study: Study) -> list[PersonState]:
    files = _Files.of(study.folder)
    return [_Course(study, subject, files).state() for subject in subjects_of(study.folder)]


def state_of(study: Study, subject: str) -> PersonState:
    return _Course(study, member(study.folder, subject)).state()


def visit_steps(study: Study, subject: str, visit: int) -> dict[Step, bool]:
    """The steps of a visit in their order, each with whether it is done or was skipped."""
    return _Course(study, member(study.folder, subject)).steps(visit)


def report_path(recording: Path) -> Path:
    return recording.with_name(f"{recording.stem.removesuffix('_eeg')}_report.html")


def rate(
    study: Study,
    subject: str,
    visit: int,
    when: When,
    nprs: float | None = None,
    npsi: Mapping[str, float] | None = None,
) -> list[str]:
    """Store what the person says now, and return any warnings. What it replaces stays on file."""
    subject = member(study.folder, subject)
    scores = {}
    for item, score in ({**(npsi or {})} | ({} if nprs is None else {"nprs": nprs})).items():
        if item not in ITEMS:
            raise InputError(f"The NPSI has no item {item!r}. Its items are q1 to q12.")
        try:
            scores[Key(subject, visit, moment_of(item, when), item)] = check_score(item, score)
        except ValueError as problem:
            raise InputError(f"{item.upper()}: {score:g} {problem}.") from None
    if not scores:
        raise InputError("There is no score to store. Give the pain rating, the NPSI or both.")
    warnings = score_warnings(study.folder, scores)
    enter(study.folder, scores, "asked", correct=True, again=True)
    return warnings


class _Files(NamedTuple):
    """The study's own files, read once for everyone."""

    allocation: Allocation | None
    logbook: Logbook
    scores: list[Entry]

    @classmethod
    def of(cls, folder: Path) -> Self:
        return cls(Allocation.of(folder), Logbook.of(folder), Outcomes.of(folder).current())


class _Course:
    """One person's way through the study, as read from the files."""

    def __init__(self, study: Study, subject: str, files: _Files | None = None) -> None:
        folder, self._now = study.folder, now()
        allocation, self._logbook, scores = files or _Files.of(folder)
        self._person, self._stimulator = Person.at(folder, subject), study.settings.stimulator
        self._washout_days = 0 if self._logbook.rehearsal else study.settings.study.washout_days
        self._visits = {visit.number: visit for visit in visits_of(folder, subject, allocation)}
        self._crossover = self._blinded = self._needs_lead_in = False
        if allocation and (subject in allocation.subjects or joins_at_first_run(folder, subject)):
            self._crossover, self._blinded = True, allocation.blinded(subject)
            self._needs_lead_in = LEAD_IN not in counted(allocation, folder, subject)
        self._scores = [entry for entry in scores if entry.subject == subject]

    def state(self) -> PersonState:
        last = self._visits[max(self._visits)] if self._visits else None
        step, visit = self._next(last)
        enrolments = self._logbook.about(self._person.subject, "enrolled")
        return PersonState(
            subject=self._person.subject,
            protocol=enrolments[-1].protocol if enrolments else None,
            step=step,
            visit=visit,
            visits_done=len(self._visits),
            visits_planned=len(VISITS) if self._crossover else None,
            cautions=tuple(self._cautions(step, last)),
            blinded=self._blinded,
            simulated=self._logbook.rehearsal or bool(simulation_of(self._person)),
            last_recording=last.recording if last else None,
        )

    def steps(self, number: int) -> dict[Step, bool]:
        visit, subject = self._visits.get(number), self._person.subject
        steps = {
            Step.RATE_BEFORE: bool(visit) or self._rated_just_now(number),
            Step.THRESHOLDS: bool(visit) or self._thresholds_are_todays(),
            Step.RUN: bool(visit),
            Step.RATE_AFTER: self._has(number, "after") or self._skipped(number, Step.RATE_AFTER),
        }
        if self._blinded:
            guessed = number in self._logbook.guesses(subject)
            steps[Step.GUESS] = guessed or self._skipped(number, Step.GUESS)
        return steps | {Step.REPORT: bool(visit and report_path(visit.recording).exists())}

    def _next(self, last: Visit | None) -> tuple[Step, int]:
        done = last.number if last else 0
        if self._logbook.dropped_out(self._person.subject):
            return Step.DROPPED_OUT, done
        if last and (left := self._left_of(last)):
            return left, done
        if self._crossover and done == VISITS[-1]:
            return Step.DONE, done
        if not self._person.model_path.exists():
            return Step.CALIBRATE, done
        if self._needs_lead_in:
            return Step.LEAD_IN, LEAD_IN
        return next(step for step, over in self.steps(done + 1).items() if not over), done + 1

    def _left_of(self, visit: Visit) -> Step | None:
        """What is still to ask about a visit that has run, while it is time to ask it."""
        number, since = visit.number, self._now - visit.started_at
        if since < SAME_VISIT:
            left = (step for step, over in self.steps(number).items() if not over)
            return next((step for step in left if step is not Step.REPORT), None)
        asked = self._has(number, "day-after", npsi=True)
        due = self._has(number, "before", npsi=True) and DAY_AFTER[0] <= since < DAY_AFTER[1]
        if due and not (asked or self._skipped(number, Step.RATE_DAY_AFTER)):
            return Step.RATE_DAY_AFTER
        return None

    def _has(self, visit: int, when: When, *, npsi: bool = False) -> bool:
        found = ((e.visit, e.when, e.item != "nprs") for e in self._scores)
        return (visit, when, npsi) in found

    def _skipped(self, visit: int, step: Step) -> bool:
        skips = self._logbook.about(self._person.subject, "skipped")
        return any((entry.visit, entry.step) == (visit, step) for entry in skips)

    def _rated_just_now(self, visit: int) -> bool:
        """A rating from a day on which the run did not happen is no baseline for today's."""
        key = Key(self._person.subject, visit, "before", "nprs")
        skips = self._logbook.about(self._person.subject, "skipped")
        times = [entry.entered_at for entry in self._scores if entry.key == key]
        times += [e.at for e in skips if (e.visit, e.step) == (visit, Step.RATE_BEFORE)]
        return any(self._now - time < SAME_VISIT for time in times)

    def _thresholds_are_todays(self) -> bool:
        profile = profile_if_any(self._person)
        if not profile or self._stimulator.changed_since(profile.stimulator):
            return False
        return profile.measured_on == self._now.date()

    def _cautions(self, step: Step, last: Visit | None) -> list[str]:
        cautions = []
        if last and step in (Step.RATE_BEFORE, Step.THRESHOLDS, Step.RUN):
            due = last.started_at.date() + timedelta(days=self._washout_days)
            if self._crossover and self._now.date() < due:
                cautions.append(f"The washout is not over. The next visit is due from {due}.")
        if last and self._now - last.started_at < DAY_AFTER[0]:
            asked = self._has(last.number, "day-after", npsi=True)
            if self._has(last.number, "before", npsi=True) and not asked:
                cautions.append(f"The NPSI is due on the day after visit {last.number}.")
        harms = self._logbook.about(self._person.subject, "adverse")
        if step not in (Step.DONE, Step.DROPPED_OUT):
            cautions += [
                f"There was a {'serious' if harm.serious else 'severe'} adverse event on "
                f"{harm.at:%Y-%m-%d}. Ask the responsible clinician before the next run."
                for harm in harms
                if harm.serious or harm.severity == "severe"
            ]
        return cautions
