"""A guided procedure. It runs on a thread of its own, and this page shows what it asks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent

from bci.safety.state import State
from calibration.wizard.pages import Operator, Page
from calibration.wizard.screening import SIGNAL_CHECK
from console.app.application import start_qt
from console.app.pages.signal import SignalView
from console.app.parts.banner import MEANINGS
from console.app.parts.operator import WindowOperator
from console.app.parts.question import Question
from console.app.parts.steps import Steps
from console.app.parts.view import View
from console.app.parts.widgets import card, column, plain_label, row
from console.app.parts.wording import for_window
from console.app.shell import Shell
from devices.session import Session
from devices.simulated.session import SimulatedSession

Result = TypeVar("Result")
_MODIFIERS = (Qt.Key.Key_Shift, Qt.Key.Key_Control, Qt.Key.Key_Alt, Qt.Key.Key_Meta)


def show_wizard(title: str, session: Session, script: Callable[[Operator], Result]) -> Result:
    """In a window of its own. It returns or raises as the script does, and closing ends it."""
    start_qt()
    window, operator = Shell(title), WindowOperator(session)
    with ThreadPoolExecutor(1, "wizard") as thread:
        outcome = thread.submit(script, operator)
        try:
            window.put(WizardView(title, operator, lambda: outcome.done() and window.close()))
            window.run()
        finally:
            session.ending = session.ending or ("" if outcome.done() else "the window failed")
    return outcome.result()


class WizardView(View):
    """While nothing is asked, any key stops."""

    def __init__(
        self, title: str, operator: WindowOperator, each_frame: Callable[[], object] = lambda: None
    ) -> None:
        super().__init__()
        self._operator, self._each_frame = operator, each_frame
        self.steps, self.question = Steps(column(gap_px=12)), Question(self._answer)
        heading = plain_label(title, "heading", wrap=True)
        self._list = card(column(heading, self.steps, None, gap_px=14), 16, 18)
        self._list.setFixedWidth(190)
        self._right = column(self.slot, self.question, gap_px=6)
        self.setLayout(row(self._list, self._right))

    @property
    def session(self) -> Session:
        return self._operator.session

    def stop(self) -> None:
        self._operator.stopped.set()  # first, so that an arming under way is undone too
        self.session.stop()

    def leave(self) -> None:
        self.session.ending = self.session.ending or "the window was closed"
        self.stop()

    def state(self) -> tuple[State, str]:
        session, gate = self.session, self.session.gate
        detail = MEANINGS.get(gate.state) or for_window(gate.cause)
        if isinstance(session, SimulatedSession):
            detail += f"\nThe simulated person felt: {session.player.sensation.words}."
        elif gate.identity and gate.identity.simulated:
            detail += "\nThe stimulator is simulated."
        return gate.state, detail

    def draw(self, everything: bool) -> None:
        if (page := self._operator.page) is not self.question.page:
            self._show_page(page)
        if self.question.page.title == SIGNAL_CHECK:
            super().draw(everything)
        self._each_frame()

    def press(self, key: QKeyEvent) -> None:
        if key.key() in _MODIFIERS:
            return
        if not self.question.asking:
            self.stop()
        elif not key.isAutoRepeat():
            self.question.take_key(key.text().lower())

    def _show_page(self, page: Page) -> None:
        session, signal = self.session, page.title == SIGNAL_CHECK
        if signal and not self.inner:
            self.put(SignalView(session.sensors, session.settings, session.now_s))
        if self.inner:
            self.inner.setVisible(signal)
        self._right.setStretch(0, signal)
        self._list.setHidden(signal or not page.steps)
        if (page.steps, page.step) != (self.question.page.steps, self.question.page.step):
            self.steps.show_steps(page.steps, page.step)
        self.question.show_page(page, choices_only=signal)

    def _answer(self, page: Page, key: str) -> None:
        self._operator.stopped.clear()
        self._operator.answers.put((page, key))
