"""The ways to stop from a window."""

from collections.abc import Callable
from typing import Self, cast

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QPushButton, QVBoxLayout

from console.app.parts import theme
from console.app.parts.banner import HEIGHT_PX
from console.app.parts.widgets import plain_label, typing


class StopGuard(QObject):
    """While `active`, Esc and Space stop from any of the program's windows, and reach no widget.

    In a text field Space is only a space, so that a note can be written during a run.
    """

    def __init__(self, stop: Callable[[], None], active: Callable[[], bool]) -> None:
        super().__init__()
        self._stop, self._active = stop, active
        # The stubs want filters of the application's own type.
        self._application = cast(QObject, QApplication.instance())
        self._application.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent):
            return False
        space = event.key() == Qt.Key.Key_Space and not typing()
        if not ((space or event.key() == Qt.Key.Key_Escape) and self._active()):
            return False
        if event.type() == QEvent.Type.KeyPress:
            self._stop()
        event.accept()  # so that no shortcut takes the key first
        return True

    def close(self) -> None:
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
        self.setFixedSize(170, HEIGHT_PX)
        self.setStyleSheet(
            f"QPushButton {{ background: {theme.RED}; color: white; border-radius: 8px;"
            " font-size: 26px; font-weight: 700; padding: 0 0 14px 0; }"
            "QLabel { color: white; font-size: 11px; }"
            "QPushButton:pressed { background: #8c1d1d; }"
        )
        self.pressed.connect(stop)
        self.hint = plain_label()
        inside = QVBoxLayout(self)
        inside.setContentsMargins(0, 0, 0, 5)
        place = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter
        inside.addWidget(self.hint, alignment=place)

    def show_hint(self, live: bool) -> None:
        """While another program has the keyboard, as the beach's browser may, no key stops."""
        keys = "Esc" if live and typing() else "Esc or Space"
        deaf = live and not QApplication.focusWindow()
        self.hint.setText("Click: keys are elsewhere" if deaf else keys)
