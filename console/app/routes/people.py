"""People and Visit, and where their buttons lead."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from calibration.wizard.calibration import Calibration
from calibration.wizard.validation import Validation
from console.app import studies, work
from console.app.pages.people import Actions, PeoplePage
from console.app.pages.visit import VisitPage
from console.app.parts.jobs import Job
from console.app.parts.sidebar import open_in_browser
from console.app.parts.widgets import button, plain_label, row
from console.app.parts.working import Notice
from console.app.routes.ways import Ways
from console.app.sheets import people as ask
from console.app.sheets.notes import NoteSheet
from console.live.lab import Lab, Overview, RunKind
from console.live.simulated import SUBJECT as DEMO
from study.logbook import Logbook, Recorder
from study.steps import PersonState, Step, state_of


class PeopleRoutes:
    def __init__(self, lab: Lab, ways: Ways) -> None:
        self.lab, self._window, self._go, self._ways = lab, ways.window, ways.go, ways
        self.subject = ""  # who is in the chair, or was last
        self._subjects: list[str] = []

    def visit(self) -> None:
        """This way passes People by, so it shows the cautions that stand there."""

        def go_on() -> None:
            self._visit(self.subject).advance()

        def done(state: PersonState) -> None:
            if not state.cautions:
                go_on()
                return
            ways = row(button("Go to People", self.people, "primary"), button("Go on", go_on), None)
            title = f"Before you go on with {state.subject}"
            self._go("Visit", Notice("caution", title, "\n".join(state.cautions), ways))

        if self.subject:
            look = partial(state_of, self.lab.study, self.subject)
            self._ways.work("Visit", "Reading the study", lambda job: look(), done, back="People")
        else:
            self._nobody()

    def demo(self) -> None:
        self._run(DEMO, "demo", "A simulated run")

    def take_note(self) -> None:
        def recorder(subject: str) -> Recorder | None:
            session = self._window.session
            return session.journal.event if session and subject == self.subject else None

        if subjects := list(dict.fromkeys(filter(None, [*self._subjects, self.subject]))):
            NoteSheet(self._window, self.lab.study, subjects, self.subject, recorder, self._changed)
        else:
            self._ways.ask_to_go("People")

    def people(self, warnings: Sequence[str] = ()) -> None:
        lab, window, again = self.lab, self._window, self._changed

        def done(overview: Overview) -> None:
            self._subjects = [state.subject for state in overview.states]
            actions: dict[str, Callable[[], object]] = {}
            if lab.rehearsal:
                afresh = partial(studies.rehearsal, afresh=True)
                actions["Start afresh"] = partial(self._ways.enter, afresh)
            if overview.unblinding:
                actions["Unblind ..."] = partial(
                    ask.ask_to_unblind, window, lab.study, None, overview.unblinding, again
                )
            actions["Study report"] = partial(
                self._report, "study", partial(work.study_report, lab)
            )
            actions["New person ..."] = partial(ask.ask_for_new_person, window, lab.enrol, again)
            page = PeoplePage(
                overview.design,
                overview.states,
                actions,
                lambda subject: self._visit(subject).advance(),
                self._others,
                (*overview.warnings, *warnings),
            )
            self._go("People", page)

        self._ways.work(
            "People", "Reading the study", lambda job: lab.overview(), done, back="Start"
        )

    def _changed(self, what: object) -> None:
        if isinstance(self._window.inner, PeoplePage):
            self.people()

    def _others(self, state: PersonState) -> Actions:
        lab, subject = self.lab, state.subject
        sheet = self._window, lab.study, state
        person, actions = lab.person(subject), dict[str, Callable[[], object]]()
        if state.step not in (Step.CALIBRATE, Step.DROPPED_OUT):
            thresholds = Calibration(person, None, thresholds_only=True)
            actions["Measure the thresholds again"] = partial(self._guide, thresholds)
            actions["Calibrate again"] = partial(self._guide, Calibration(person, state.protocol))
            actions["Test the detection"] = partial(self._run, subject, "test", "Online test")
            if state.protocol != "patient":
                actions["Compare VR and TENS"] = partial(self._guide, Validation(person))
            calibration = partial(work.calibration_report, lab, subject)
            actions["Calibration report"] = partial(self._report, "calibration", calibration)
        if state.last_recording:
            last = partial(work.run_report, lab, state.last_recording)
            actions["Report of the last visit"] = partial(self._report, "visit", last)
        actions["Notes and adverse events"] = partial(self._notes, subject)
        actions["Enter scores ..."] = partial(ask.ask_for_scores, *sheet, self.people)
        leaves = "Comes back ..." if state.step is Step.DROPPED_OUT else "Drops out ..."
        actions[leaves] = partial(ask.ask_about_dropping_out, *sheet, self._changed)
        if state.blinded:
            warning = "Unblinding cannot be undone. It is meant for an emergency."
            actions["Unblind ..."] = partial(
                ask.ask_to_unblind, self._window, lab.study, subject, warning, self._changed
            )
        return actions

    def _visit(self, subject: str) -> VisitPage:
        self.subject = subject
        page = VisitPage(self.lab, subject, partial(self._ways.ask_to_go, "People"))
        self._go("Visit", page)
        return page

    def _guide(self, procedure: Calibration | Validation) -> None:
        page = self._visit(procedure.person.subject)
        page.name(procedure.title)
        page.guide(procedure)

    def _run(self, subject: str, kind: RunKind, name: str) -> None:
        page = self._visit(subject)
        page.name(name)
        page.run(kind)

    def _nobody(self) -> None:
        way = row(button("Go to People", self.people, "primary"), None)
        text = "Press the blue button beside a person, and their visit goes on here."
        self._go("Visit", Notice("visit", "Nobody is in the chair", text, way))

    def _notes(self, subject: str) -> None:
        def done(logbook: Logbook) -> None:
            entries = reversed(logbook.about(subject, "note", "adverse"))
            lines = [
                plain_label(f"{e.at:%Y-%m-%d %H:%M}  {e}", "warning" * bool(e.severity), wrap=True)
                for e in entries
            ]
            text = "" if lines else "There are none. Note, at the left, takes one at any time."
            way = row(button("Back", self.people), None)
            self._go("People", Notice("note", f"Notes on {subject}", text, *lines, way))

        self._ways.work("People", "Reading", lambda job: Logbook.of(self.lab.study.folder), done)

    def _report(self, kind: str, write: Callable[[Job[Any]], work.Report]) -> None:
        def done(report: work.Report) -> None:
            show = partial(open_in_browser, report.url)
            ways = row(button("Back", self.people, "primary"), button("Open it again", show), None)
            title = f"The {kind} report is in your browser"
            self._go("People", Notice("done", title, report.finding, ways))
            show()

        self._ways.work("People", f"Writing the {kind} report", write, done)
