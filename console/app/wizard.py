"""A guided procedure in a window. It runs on a thread of its own, and the window reads its page."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeyEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bci.safety.gate import State
from calibration.wizard.pages import Operator, Page
from console.app.application import start_qt
from console.app.parts.stop import StopButton, StopGuard, faulting_on_slot_errors
from console.app.parts.widgets import StateBanner
from console.app.parts.wizard_page import PageView, StepList
from devices.session import Session
from devices.simulated.session import SimulatedSession

FRAME_MS = 30
Result = TypeVar("Result")
_MODIFIERS = (Qt.Key.Key_Shift, Qt.Key.Key_Control, Qt.Key.Key_Alt, Qt.Key.Key_Meta)
_STATES = {
    State.DISARMED: "No current can flow.",
    State.ARMED: "Current may flow at any time.",
    State.STIMULATING: "Current is flowing.",
}


def show_wizard(title: str, session: Session, script: Callable[[Operator], Result]) -> Result:
    """Returns or raises as the script does. Closing the window ends it."""
    start_qt()
    operator = WindowOperator()
    with faulting_on_slot_errors(session), ThreadPoolExecutor(1, "wizard") as thread:
        window = WizardWindow(title, session, operator)
        try:
            with StopGuard(window.stop, session.heartbeat):
                outcome = thread.submit(script, operator)
                window.show_until(outcome)
        finally:
            window.close()
            window.deleteLater()
    return outcome.result()


class WindowOperator:
    """What passes between the two threads."""

    def __init__(self) -> None:
        self.page = Page("Connecting ...")
        self.stopped = threading.Event()
        self.answers: queue.SimpleQueue[tuple[Page, str]] = queue.SimpleQueue()

    def show(self, page: Page) -> None:
        self.page = page

    def answer(self) -> str | None:
        with suppress(queue.Empty):
            page, key = self.answers.get(timeout=0.05)
            return key if page is self.page else None
        return None

    def stop_requested(self) -> bool:
        return self.stopped.is_set()


class WizardWindow(QWidget):
    def __init__(self, title: str, session: Session, operator: WindowOperator) -> None:
        super().__init__()
        self.setWindowTitle(f"{title} - pain-bci")
        self._session, self._operator = session, operator
        self._outcome: Future[Any] = Future()
        self._loop = QEventLoop(self)
        self.banner, self.stop_button = StateBanner(), StopButton(self.stop)
        self.steps, self.view = StepList(title), PageView(self._answer)
        top, middle, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.banner, stretch=1)
        top.addWidget(self.stop_button)
        middle.addWidget(self.steps)
        middle.addWidget(self.view, stretch=1)
        column.addLayout(top)
        column.addLayout(middle, stretch=1)
        self.setMinimumSize(1000, 680)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._draw)
        self._timer.start(FRAME_MS)

    def show_until(self, outcome: Future[Any]) -> None:
        self._outcome = outcome
        self.show()
        self.activateWindow()
        self._loop.exec()

    def stop(self) -> None:
        self._operator.stopped.set()  # first, so that an arming under way is undone too
        self._session.stop()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is None or event.key() in _MODIFIERS:
            return
        if not self.view.asking:
            self.stop()
        elif not event.isAutoRepeat():
            self.view.take_key(event.text().lower())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if not self._outcome.done():
            self._session.ending = self._session.ending or "the window was closed"
        self.stop()
        self._timer.stop()
        self._loop.quit()

    def _answer(self, page: Page, key: str) -> None:
        self._operator.stopped.clear()
        self._operator.answers.put((page, key))

    def _draw(self) -> None:
        if self._outcome.done():
            self.close()
            return
        gate, page = self._session.gate, self._operator.page
        detail = _STATES.get(gate.state) or f"{gate.cause}\nThe current is off."
        if isinstance(self._session, SimulatedSession):
            detail += f"\nThe simulated person says: {self._session.player.sensation.words}."
        elif gate.identity and gate.identity.simulated:
            detail += "\nThe stimulator is simulated."
        self.banner.show_state(gate.state, detail)
        if page is not self.view.page:
            self.steps.show_page(page)
            self.view.show_page(page)
