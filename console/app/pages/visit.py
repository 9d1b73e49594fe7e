"""A visit, in one flow: it asks the study for the next step, does that, and asks again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from calibration.wizard.calibration import Calibration
from console.app import work
from console.app.pages.live import LiveView
from console.app.pages.ratings import GuessView, RatingsView
from console.app.pages.wizard import WizardView
from console.app.parts.jobs import Job, Task
from console.app.parts.sidebar import open_in_browser
from console.app.parts.steps import Steps
from console.app.parts.view import View
from console.app.parts.widgets import button, column, finding, plain_label, row
from console.app.parts.wording import for_window
from console.app.parts.working import Notice, Working
from console.live.lab import Lab, RunKind
from console.live.procedure import Procedure
from study import logbook
from study.outcomes import When
from study.steps import PersonState, Step, rate, state_of, visit_steps

_NAMES = {
    Step.RATE_BEFORE: "Ratings before",
    Step.THRESHOLDS: "Thresholds",
    Step.RUN: "Run",
    Step.RATE_AFTER: "Ratings after",
    Step.GUESS: "Guess",
    Step.REPORT: "Report",
}
_MOMENTS: dict[Step, When] = {
    Step.RATE_BEFORE: "before",
    Step.RATE_AFTER: "after",
    Step.RATE_DAY_AFTER: "day-after",
}


class VisitPage(View):
    """Start it with `advance`, or for something outside the visits with `guide` or `run`."""

    def __init__(self, lab: Lab, subject: str, back: Callable[[], object]) -> None:
        super().__init__()
        self._lab, self.subject, self._back = lab, subject, back
        self._visit: int | None = None  # the one that this page is taking to its end
        self._names: list[str] = []
        self._ended: work.Ended | None = None
        self.heading, self.steps = plain_label(subject, "strong"), Steps(row(gap_px=16))
        leave = button("Leave", back, "quiet")
        leave.setStyleSheet("padding: 1px 8px;")
        head = row(self.heading, None, self.steps, leave, gap_px=16)
        head.setContentsMargins(4, 0, 0, 0)
        self.setLayout(column(head, self.slot, gap_px=6))

    def advance(self, first: Callable[[], object] = lambda: None) -> None:
        """`first` stores what the step before has brought."""

        def look(job: Job[Any]) -> tuple[PersonState, list[Step]]:
            first()
            state = state_of(self._lab.study, self.subject)
            return state, list(visit_steps(self._lab.study, self.subject, state.visit))

        self._work("Saving the step", look, lambda found: self._take(*found))

    def guide(self, procedure: Procedure[Any], then: Callable[[], object] | None = None) -> None:
        def done(result: object) -> None:
            (then if then and result else self._back)()

        guided = partial(work.guide, self._lab, procedure)
        self._attend(procedure.title.lower(), guided, done, partial(WizardView, procedure.title))

    def run(self, kind: RunKind) -> None:
        def done(ended: work.Ended) -> None:
            self._ended = ended
            self.advance() if self._visit else self._report(ended.recording)

        self._attend("run", partial(work.run, self._lab, self.subject, kind), done, LiveView)

    def name(self, what: str) -> None:
        self.heading.setText(f"{self.subject}  ·  {what}")

    def _take(self, state: PersonState, steps: list[Step]) -> None:
        step, lab = state.step, self._lab
        over = self._visit not in (None, state.visit) or step in (Step.DONE, Step.DROPPED_OUT)
        if over and state.last_recording:
            self._report(state.last_recording)
            return
        if step in _NAMES:
            self._visit, self._names = state.visit, [_NAMES[each] for each in steps]
            self.steps.show_steps(self._names, _NAMES[step])
        self.name({Step.CALIBRATE: "Calibration", Step.LEAD_IN: "Lead-in"}.get(step, state.summary))
        if step is Step.RUN and self._ended:  # it ran, and did not count
            self._report(self._ended.recording, again=True)
        elif step in (Step.RUN, Step.LEAD_IN):
            self.run("next")
        elif step is Step.CALIBRATE:
            self.guide(Calibration(lab.person(self.subject), state.protocol))
        elif step is Step.THRESHOLDS:
            thresholds = Calibration(lab.person(self.subject), None, thresholds_only=True)
            thresholds.title = "Threshold check"
            self.guide(thresholds, self.advance)
        elif step in (*_MOMENTS, Step.GUESS):
            self._ask(state)
        else:
            self._back()

    def _ask(self, state: PersonState) -> None:
        study, place = self._lab.study, (self.subject, state.visit)

        def store(write: Callable[..., object], *arguments: object) -> None:
            if self._visit:
                self.advance(partial(write, *arguments))
            else:
                self._work("Saving", lambda job: write(*arguments), lambda _: self._back())

        if state.step is Step.GUESS:
            skip = partial(store, logbook.skip, study.folder, *place, state.step)
            self.put(GuessView(partial(store, logbook.guess, study.folder, *place), skip))
            return
        when = _MOMENTS[state.step]

        def rated(nprs: int | None, npsi: dict[str, float]) -> None:
            """Without a rating the step is skipped, but an NPSI that was copied in is kept."""
            if nprs is not None or npsi:
                rate(study, *place, when, nprs, npsi)
            if nprs is None and not (npsi and when == "day-after"):
                logbook.skip(study.folder, *place, state.step)

        self._work(
            "Opening the beach",
            lambda job: self._lab.beach(),
            lambda beach: self.put(RatingsView(when, beach, partial(store, rated))),
        )

    def _report(self, recording: Path, *, again: bool = False) -> None:
        ended = self._ended or work.Ended(recording, (), (), "")
        if not again:
            self.steps.show_steps(self._names, _NAMES[Step.REPORT])

        def done(report: work.Report) -> None:
            troubles = (*ended.faults, *ended.warnings)
            if again:
                self._ended = None
                ways = [button("Run again", self.advance, "primary"), button("Later", self._back)]
                title = "This run does not count as the visit"
            else:
                ways = [button("Done", self._back, "primary")]
                title = f"Visit {self._visit} is over" if self._visit else "The run is over"
            ways.append(button("Open the report", partial(write, show)))
            last = "Take the electrodes off, and look at the skin." * bool(
                self._visit and not again
            )
            self.put(
                Notice(
                    "caution" if again or troubles else "done",
                    title,
                    report.finding,
                    *(finding(False, trouble) for trouble in troubles),
                    plain_label(for_window(f"{ended.standing} {last}".strip()), "muted", wrap=True),
                    row(*ways, None),
                )
            )

        def show(report: work.Report) -> None:
            """It was written again, since a note may have come after the run."""
            done(report)
            open_in_browser(report.url)

        task = partial(work.run_report, self._lab, recording)
        write = partial(self._work, "Writing the report", task)
        write(done)

    def _work(self, title: str, task: Task, done: Callable[[Any], object], **options: Any) -> None:
        self.put(Working(title, task, done=done, back=self._back, **options))

    def _attend(
        self, what: str, task: Task, done: Callable[[Any], object], show: Callable[[Any], View]
    ) -> None:
        """Work with devices, which has a page of its own."""
        failed = f"The {what} has stopped"
        self._work(f"Starting the {what}", task, done, show=show, devices=True, failed=failed)
