"""A note or an adverse event, at any time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_args

from PyQt6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from bci.errors import InputError
from console.app.parts.forms import Options, field
from console.app.parts.jobs import Job
from console.app.parts.sheet import Sheet
from console.app.parts.widgets import holder, row
from study import logbook
from study.home import Study

_RELATIONS: dict[logbook.Relation, str] = {
    "possible": "Possibly",
    "probable": "Probably",
    "unrelated": "No",
}


class NoteSheet(Sheet):
    """`recorder(subject)` gives the way into that person's recording, if one is being made."""

    lasting = True

    def __init__(
        self,
        near: QWidget,
        study: Study,
        subjects: Sequence[str],
        subject: str,
        recorder: Callable[[str], logbook.Recorder | None],
        then: Callable[[Any], object],
    ) -> None:
        self._folder, self._recorder = study.folder, recorder
        unknown = {"": "About whom?"} if not subject and len(subjects) > 1 else {}
        self.person = Options(unknown | {each: each for each in subjects}, subject)
        self.text = QPlainTextEdit()
        self.person.setMinimumWidth(120)
        self.text.setPlaceholderText("What happened, and what was done? Write no names.")
        self.text.setTabChangesFocus(True)
        self.text.setFixedHeight(90)
        self.adverse, self.serious = QCheckBox("This is an adverse event"), QCheckBox("Serious")
        self.serious.setToolTip("It threatened life, needed a hospital, or did lasting harm.")
        self.severity = Options({each: each.capitalize() for each in get_args(logbook.Severity)})
        self.related = Options(_RELATIONS)
        grades = holder(
            row(
                field("Severity", self.severity),
                field("Caused by the study?", self.related),
                field("", self.serious),
                gap_px=16,
            )
        )
        grades.hide()
        self.adverse.toggled.connect(grades.setVisible)
        about = row(self.person, self.adverse, None, gap_px=16)
        super().__init__(near, "Note", "Save", self._save, about, self.text, grades, then=then)
        self.text.setFocus()

    def _save(self) -> Job[logbook.Entry]:
        write: Callable[..., logbook.Entry] = logbook.note
        if self.adverse.isChecked():
            write = partial(
                logbook.adverse_event,
                severity=self.severity.value,
                related=self.related.value,
                serious=self.serious.isChecked(),
            )
        subject, text = self.person.value, self.text.toPlainText()
        record = self._recorder(subject)

        def save(job: Job[Any]) -> logbook.Entry:
            if not subject:
                raise InputError("Choose whom this is about.")
            return write(self._folder, subject, text, record=record)

        return Job(save)
