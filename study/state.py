"""Where a person stands in a study, and the words for it."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from bci.signals import ProtocolName


class Step(StrEnum):
    CALIBRATE = "calibrate"
    LEAD_IN = "lead-in"
    RATE_BEFORE = "rate-before"
    THRESHOLDS = "thresholds"
    RUN = "run"
    RATE_AFTER = "rate-after"
    GUESS = "guess"
    REPORT = "report"
    RATE_DAY_AFTER = "rate-day-after"
    DONE = "done"
    DROPPED_OUT = "dropped-out"

    @property
    def label(self) -> str:
        """The text of the button that starts it."""
        return _WORDS[self][0]


_WORDS = {
    Step.CALIBRATE: ("Calibrate", "Calibrate: screening, thresholds and recordings."),
    Step.LEAD_IN: ("Run the lead-in", "Run the lead-in, an open run that is not analysed."),
    Step.RATE_BEFORE: ("Start the visit", "Ask for the pain rating before visit {visit}."),
    Step.THRESHOLDS: ("Measure thresholds", "Measure today's thresholds for visit {visit}."),
    Step.RUN: ("Start the run", "Start the run of visit {visit}, and arm it."),
    Step.RATE_AFTER: ("Rate the pain", "Ask for the pain rating after visit {visit}."),
    Step.GUESS: ("Ask for the guess", "Ask for their guess of visit {visit}'s condition."),
    Step.REPORT: ("Show the report", "Read the report of visit {visit}."),
    Step.RATE_DAY_AFTER: ("Enter the NPSI", "Enter the NPSI of the day after visit {visit}."),
    Step.DONE: ("Done", "Every visit is done."),
    Step.DROPPED_OUT: ("Dropped out", "Dropped out, so there are no more visits."),
}


@dataclass(frozen=True)
class PersonState:
    """Where a person stands. It holds no condition, and nothing that depends on one."""

    subject: str
    protocol: ProtocolName | None  # as given at enrolment
    step: Step
    visit: int  # the one that the step belongs to; 0 before the first
    visits_done: int
    visits_planned: int | None  # None outside a crossover
    cautions: tuple[str, ...]
    blinded: bool
    simulated: bool
    last_recording: Path | None  # of the last visit that counted

    @property
    def advice(self) -> str:
        return _WORDS[self.step][1].format(visit=self.visit)

    @property
    def summary(self) -> str:
        of = f" of {self.visits_planned}" if self.visits_planned else ""
        return {
            Step.CALIBRATE: "Not calibrated",
            Step.LEAD_IN: "Calibrated",
            Step.DONE: f"All {self.visits_done} visits done",
            Step.DROPPED_OUT: f"Dropped out, with {self.visits_done}{of} done",
        }.get(self.step, f"Visit {self.visit}{of}")
