"""A question that is laid over the page. Unlike a dialog, it can never cover or block STOP."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QFrame, QLineEdit, QWidget

from console.app.parts.jobs import Job
from console.app.parts.widgets import Part, button, card, column, plain_label, row, scrolling, tell
from console.app.parts.wording import explain

PAGE_AREA = "page area"  # the name of the widget that sheets cover


class Sheet(QFrame):
    """`act` runs on the confirming button, and may return a job, whose result goes to `then`.

    If the job fails, the sheet stays with all that was typed, and says why.
    """

    lasting = False  # whether it stays when the page under it changes

    def __init__(
        self,
        near: QWidget,
        title: str,
        confirm: str,
        act: Callable[[], object],
        *parts: Part,
        role: str = "primary",
        then: Callable[[Any], object] = lambda result: None,
    ) -> None:
        window = near.window()
        area = window.findChild(QWidget, PAGE_AREA) if window else None
        assert area is not None
        super().__init__(area)
        self._act, self._then = act, then
        self._job: Job[Any] | None = None
        self.setStyleSheet("Sheet { background: rgba(8, 11, 15, 175); border-radius: 8px; }")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.problem = plain_label(role="warning", wrap=True)
        self.confirm = button(confirm, self.accept, role)
        self.cancel = button("Cancel", self.reject)
        heading, buttons = plain_label(title, "title", wrap=True), row(None, self.cancel)
        buttons.addWidget(self.confirm)
        self.card = card(column(heading, *parts, self.problem, buttons, gap_px=10), 24, 18)
        self.card.setFixedWidth(620)
        self.problem.hide()
        self.setLayout(column(scrolling(column(None, row(None, self.card, None), None))))
        area.installEventFilter(self)
        self.setGeometry(area.rect())
        self.show()
        lines = self.findChildren(QLineEdit)
        for line in lines:
            line.returnPressed.connect(self.accept)
        (lines[0] if lines else self.cancel).setFocus()

    def accept(self) -> None:
        if self._job:
            return
        if isinstance(job := self._act(), Job):
            self._job = job
            self.confirm.setEnabled(False)
        else:
            self.dismiss()

    def draw(self) -> None:
        self.raise_()  # a page that came meanwhile would lie above it
        if not ((job := self._job) and job.outcome.done()):
            return
        self._job = None
        self.confirm.setEnabled(True)
        if error := job.outcome.exception():
            tell(self.problem, explain(error))
        else:
            self.dismiss()
            self._then(job.outcome.result())

    def reject(self) -> None:
        if self._job:
            self._job.cancel()
        self.dismiss()

    def dismiss(self) -> None:
        if area := self.parentWidget():
            area.setFocus()  # so that keys reach the page again
        self.hide()
        self.deleteLater()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape:
            self.reject()

    def eventFilter(self, area: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Resize and isinstance(area, QWidget):
            self.setGeometry(area.rect())
        return False
