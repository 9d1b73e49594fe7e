"""What the People page asks: a new person, scores on paper, a drop-out, an unblinding."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci.signals import ProtocolName
from console.app.parts.forms import Options, field, text_line
from console.app.parts.jobs import Job
from console.app.parts.scores import NpsiForm, score_options
from console.app.parts.sheet import Sheet
from console.app.parts.widgets import plain_label, row
from study import allocation, logbook
from study.home import Study
from study.outcomes import When
from study.steps import PersonState, Step, rate

Then = Callable[[Any], object]
_PROTOCOLS: dict[ProtocolName, str] = {
    "patient": "A patient, who focuses on their own pain",
    "healthy": "A healthy volunteer, in whom pain is induced",
}
_MOMENTS: dict[When, str] = {
    "before": "Before the run",
    "after": "After the run",
    "day-after": "The day after",
}


def ask_for_new_person(
    near: QWidget, enrol: Callable[[str, ProtocolName], str], then: Then
) -> None:
    subject, protocol = text_line("Such as P01"), Options(_PROTOCOLS)

    def add() -> Job[str]:
        typed = subject.text(), protocol.value
        return Job(lambda job: enrol(*typed))

    fields = field("Their ID: letters and digits, and no name", subject), field("Who", protocol)
    Sheet(near, "New person", "Add", add, *fields, then=then)


def ask_for_scores(near: QWidget, study: Study, state: PersonState, then: Then) -> None:
    visits = range(1, max(state.visit, state.visits_done, 1) + 1)
    visit = Options({number: f"Visit {number}" for number in visits}, state.visits_done)
    when, nprs, npsi = Options(_MOMENTS), score_options(10), NpsiForm()

    def store() -> Job[list[str]]:
        typed = visit.value, when.value, nprs.value, npsi.answers()
        return Job(lambda job: rate(study, state.subject, *typed))

    Sheet(
        near,
        f"Scores of {state.subject}",
        "Save",
        store,
        plain_label("For scores on paper, and corrections. Earlier entries stay on file.", "muted"),
        row(field("Which", visit), field("When", when), field("Pain, 0 to 10", nprs)),
        npsi,
        then=then,
    )


def ask_about_dropping_out(near: QWidget, study: Study, state: PersonState, then: Then) -> None:
    reason, out = text_line(), state.step is Step.DROPPED_OUT

    def store() -> Job[logbook.Entry]:
        write, text = logbook.rejoin if out else logbook.drop_out, reason.text()
        return Job(lambda job: write(study.folder, state.subject, text))

    title = f"{state.subject} {'comes back' if out else 'drops out'}"
    Sheet(near, title, "Save", store, field("Why", reason), then=then)


def ask_to_unblind(
    near: QWidget, study: Study, subject: str | None, warning: str, then: Then
) -> None:
    by, reason = text_line(), text_line()

    def unblind() -> Job[allocation.Allocation]:
        typed = by.text(), reason.text()
        return Job(lambda job: allocation.unblind(study.folder, *typed, subject))

    Sheet(
        near,
        f"Unblind {subject or 'the whole study'}?",
        "Unblind for good",
        unblind,
        plain_label(warning, "warning", wrap=True),
        field("Who decided", by),
        field("Why", reason),
        then=then,
    )
