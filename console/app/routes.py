"""The pages of an open study, and where each of their buttons leads."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from calibration.wizard.calibration import Calibration
from calibration.wizard.validation import Validation
from console.app import studies, work
from console.app.pages.devices import DevicesPage
from console.app.pages.people import Actions, PeoplePage
from console.app.pages.settings import SettingsPage
from console.app.pages.signal import SignalView
from console.app.pages.visit import VisitPage
from console.app.parts.jobs import Job, Task
from console.app.parts.sidebar import open_in_browser
from console.app.parts.view import View
from console.app.parts.widgets import button, plain_label, row
from console.app.parts.wording import for_window
from console.app.parts.working import Notice, Working
from console.app.plots.head import places
from console.app.sheets import people as ask
from console.app.sheets.notes import NoteSheet
from console.live.checkup import Checkup
from console.live.lab import Lab, RunKind
from console.live.simulated import SUBJECT as DEMO
from devices.lsl_library import now_s
from study.home import Study
from study.logbook import Logbook, Recorder
from study.steps import PersonState, Step


def load() -> None:
    """The last of what is slow to load. Importing this module has done the rest."""
    places()


class Ways(NamedTuple):
    """What the pages may ask of the window."""

    window: View
    go: Callable[..., None]
    ask_to_go: Callable[[str], None]
    enter: Callable[[Callable[[], Study]], None]


class Routes:
    def __init__(self, lab: Lab, ways: Ways) -> None:
        self.lab, self._window, self._go, self._ways = lab, ways.window, ways.go, ways
        self.subject = ""  # who is in the chair, or was last
        self._subjects: list[str] = []

    def show(self, place: str) -> None:
        {
            "People": self._people,
            "Devices": self._devices,
            "Signal": self._signal,
            "Visit": lambda: (
                self._visit(self.subject).advance() if self.subject else self._nobody()
            ),
        }[place]()

    def demo(self) -> None:
        self._run(DEMO, "demo", "A simulated run")
        self.open_beach()

    def open_beach(self) -> None:
        def show(job: Job[Any]) -> None:
            open_in_browser(self.lab.beach().url)

        Job(show)

    def take_note(self) -> None:
        def recorder(subject: str) -> Recorder | None:
            session = self._window.session
            return session.journal.event if session and subject == self.subject else None

        def saved(entry: object) -> None:
            if isinstance(self._window.inner, PeoplePage):  # a harm may bring a caution
                self._people()

        if subjects := list(dict.fromkeys(filter(None, [*self._subjects, self.subject]))):
            NoteSheet(self._window, self.lab.study, subjects, self.subject, recorder, saved)
        else:
            self._people()

    def _people(self, warnings: object = None) -> None:
        lab, window, again = self.lab, self._window, self._people

        def done(overview: Any) -> None:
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
            actions["New person ..."] = partial(ask.ask_for_new_person, window, lab.study, again)
            told = warnings if isinstance(warnings, list) else []
            page = PeoplePage(
                overview.design,
                overview.states,
                actions,
                lambda subject: self._visit(subject).advance(),
                self._others,
                told,
            )
            self._go("People", page)

        self._work("People", "Reading the study", lambda job: lab.overview(), done, back="Start")

    def _others(self, state: PersonState) -> Actions:
        lab, subject = self.lab, state.subject
        sheet = self._window, lab.study, state, self._people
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
        actions["Enter scores ..."] = partial(ask.ask_for_scores, *sheet)
        leaves = "Comes back ..." if state.step is Step.DROPPED_OUT else "Drops out ..."
        actions[leaves] = partial(ask.ask_about_dropping_out, *sheet)
        if state.blinded:
            warning = "Unblinding cannot be undone. It is meant for an emergency."
            actions["Unblind ..."] = partial(
                ask.ask_to_unblind, self._window, lab.study, subject, warning, self._people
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
        way = row(button("Go to People", self._people, "primary"), None)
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
            way = row(button("Back", self._people), None)
            self._go("People", Notice("note", f"Notes on {subject}", text, *lines, way))

        self._work("People", "Reading", lambda job: Logbook.of(self.lab.study.folder), done)

    def _report(self, kind: str, write: Callable[[Job[Any]], work.Report]) -> None:
        def done(report: work.Report) -> None:
            show = partial(open_in_browser, report.url)
            ways = row(button("Back", self._people, "primary"), button("Open it again", show), None)
            title = f"The {kind} report is in your browser"
            self._go("People", Notice("done", title, report.finding, ways))
            show()

        self._work("People", f"Writing the {kind} report", write, done)

    def _devices(self) -> None:
        actions = {"Test them": self._check, "Settings": self._settings}
        self._go("Devices", DevicesPage(self.lab, actions, self.open_beach))

    def _settings(self) -> None:
        self._go("Devices", SettingsPage(self.lab.written_settings, self.lab.change, self._devices))

    def _check(self) -> None:
        def done(found: Checkup) -> None:
            links = [f"{'✓' if ok else '▲'} {n}: {text}" for n, (ok, text) in found.links.items()]
            problems = (plain_label(for_window(p), "warning", wrap=True) for p in found.problems)
            ways = row(button("Back", self._devices, "primary"), button("Again", self._check), None)
            head = ("caution", "Not ready yet") if found.problems else ("done", "All is ready")
            self._go("Devices", Notice(*head, "\n".join(links), *problems, ways))

        self._work(
            "Devices", "Testing the devices", lambda job: self.lab.check(), done, devices=True
        )

    def _signal(self) -> None:
        show = partial(SignalView, settings=self.lab.settings, now_s=now_s)
        listen, done = partial(work.listen, self.lab), lambda _: None
        self._work(
            "Signal", "Waiting for the EEG", listen, done, "Devices", show=show, devices=True
        )

    def _work(
        self,
        place: str,
        title: str,
        task: Task,
        done: Callable[[Any], object],
        back: str = "",
        **options: Any,
    ) -> None:
        leave = partial(self._go, back or place)
        self._go(place, Working(title, task, done=done, back=leave, **options))
