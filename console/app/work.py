"""The long work behind the pages. Each function runs as a job, and touches no widget."""

from pathlib import Path
from typing import Any, NamedTuple

from bci.errors import InputError
from bci.safety.arming import Consent
from calibration.wizard.desk import Desk, UnfinishedError
from console.app.parts.jobs import Job
from console.app.parts.operator import WindowOperator
from console.live.lab import Lab, RunKind
from console.live.procedure import Procedure, Result_co
from console.live.result import result_of
from console.reports.calibration import calibration_page
from console.reports.page import Page
from console.reports.run import run_page
from console.reports.study import study_page
from devices.session import Session
from study.steps import report_path

CONNECTING = "Connecting to the devices."
RETRY_S = 1.0
POLL_S = 0.05


class Ended(NamedTuple):
    """A run that is over."""

    recording: Path
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    standing: str  # whether it counts for the study


class Report(NamedTuple):
    url: str
    finding: str


def listen(lab: Lab, job: Job[Any]) -> None:
    """Offer the sensors, as soon as they are there, until the job is cancelled."""
    while True:
        try:
            with lab.sensors() as sensors:
                job.offer(sensors)
                job.wait()
        except InputError as error:
            job.status = str(error)
            job.wait(RETRY_S)


def guide(
    lab: Lab, procedure: Procedure[Result_co], job: Job[Any], *, sensors: bool = True
) -> Result_co | None:
    """None, where the operator left it unfinished."""
    job.status = CONNECTING
    with lab.session(procedure.person, sensors=sensors) as session:
        operator = WindowOperator(session)
        job.offer(operator, lambda: _end(session))
        try:
            return procedure(Desk(session, procedure.person, operator))
        except UnfinishedError:
            session.raise_if_faulted()
            return None


def run(lab: Lab, subject: str, kind: RunKind, job: Job[Any]) -> Ended:
    said: list[str] = []
    job.status = "Training on a simulated person." if kind == "demo" else CONNECTING
    with lab.run(subject, kind, said.append, job.progress) as live:
        session = live.session
        job.offer(live, lambda: _end(session))
        if kind == "demo":
            live.arm(Consent(confirmed_thresholds=True))  # which are made up, and so never age
        said.clear()
        while not session.ending:
            job.wait(POLL_S)
    faults = tuple(event.text for event in list(session.journal.events) if event.kind == "fault")
    return Ended(live.path, faults, tuple(result_of(live).warnings), " ".join(said))


def _end(session: Session) -> None:
    session.ending = session.ending or "the operator left the step"


def run_report(lab: Lab, recording: Path, job: Job[Any]) -> Report:
    return _saved(run_page(recording, {}, lab.settings), report_path(recording))


def calibration_report(lab: Lab, subject: str, job: Job[Any]) -> Report:
    person = lab.person(subject)
    return _saved(
        calibration_page(person.folder, [], lab.settings), person.file("calibration.html")
    )


def study_report(lab: Lab, job: Job[Any]) -> Report:
    page = study_page(lab.study.folder, None, job.progress)
    return _saved(page, lab.study.home / "study-report.html")


def _saved(page: Page, path: Path) -> Report:
    page.save(path)
    return Report(path.resolve().as_uri(), page.finding)
