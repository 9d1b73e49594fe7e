"""The ways to stop from a window."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import Self, cast

from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QLineEdit, QPushButton, QVBoxLayout

from console.app.application import start_qt
from console.app.parts import theme
from console.app.parts.widgets import plain_label
from devices.session import Session

HEARTBEAT_MS = 100
_STOP_KEYS = (Qt.Key.Key_Escape, Qt.Key.Key_Space)


class StopGuard(QObject):
    """Until it is closed, Esc and Space stop from any window, and the event loop gives heartbeats.

    Neither key reaches a widget, except that in a line of text Space stops and is typed too.
    """

    def __init__(self, stop: Callable[[], None], heartbeat: Callable[[], None]) -> None:
        super().__init__()
        self._stop = stop
        self._timer = QTimer(self)
        self._timer.timeout.connect(heartbeat)
        self._timer.start(HEARTBEAT_MS)
        self._application = cast(QObject, start_qt())  # the stubs want filters of its own type
        self._application.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.key() not in _STOP_KEYS:
            return False
        if event.type() == QEvent.Type.KeyPress:
            self._stop()
        if event.key() == Qt.Key.Key_Space and isinstance(QApplication.focusWidget(), QLineEdit):
            return False
        event.accept()  # so that no shortcut takes the key first
        return True

    def close(self) -> None:
        self._timer.stop()
        self._application.removeEventFilter(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class StopButton(QPushButton):
    """It acts as it goes down, without waiting for the release."""

    def __init__(self, stop: Callable[[], None]) -> None:
        super().__init__("STOP")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAutoDefault(False)
        self.setMinimumSize(190, 84)
        self.setStyleSheet(
            f"QPushButton {{ background: {theme.RED}; color: white; border-radius: 8px;"
            " font-size: 36px; font-weight: 700; padding-bottom: 22px; }"
            "QLabel { color: white; font-size: 12px; }"
            "QPushButton:pressed { background: #8c1d1d; }"
        )
        self.pressed.connect(stop)
        self.hint = plain_label()
        place = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter
        QVBoxLayout(self).addWidget(self.hint, alignment=place)
        start_qt().focusWindowChanged.connect(self._show_hint)
        self._show_hint()

    def _show_hint(self) -> None:
        """While another program has the keyboard, as the beach's browser may, no key stops."""
        self.hint.setText(
            "Esc or Space" if QApplication.focusWindow() else "Click: keys are elsewhere"
        )


@contextmanager
def faulting_on_slot_errors(session: Session) -> Iterator[None]:
    """An exception in a slot is a fault that ends the session. PyQt would abort the process."""

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        cause = f"The window failed ({kind.__name__}: {error})."
        session.gate.fault(cause)
        session.ending = cause
        sys.__excepthook__(kind, error, trace)

    earlier_hook, sys.excepthook = sys.excepthook, hook
    try:
        yield
    finally:
        sys.excepthook = earlier_hook
