"""The frame around every page: the state of the current, STOP, and the clock that draws."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeyEvent

from bci.safety.state import GateView, State
from console.app.parts.banner import UNCONFIRMED, StateBanner
from console.app.parts.sheet import PAGE_AREA, Sheet
from console.app.parts.stop import StopButton, StopGuard
from console.app.parts.view import View
from console.app.parts.widgets import GAP_PX, column, holder, row
from console.app.parts.wording import for_window

FRAME_MS = 30
SLOW_EVERY = 5  # frames; a timeline moves by a pixel or two in that time
# What a screen of 1366 x 768 at 125% leaves beside a task bar and a title bar.
SMALLEST_PX = (1080, 530)


class Shell(View):
    """A window with one page. Closing it stops the current and ends the page's session."""

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.setWindowTitle(f"{title} - pain-bci" if title else "pain-bci")
        self.frames, self._loop = 0, QEventLoop(self)
        self.banner, self.stop_button = StateBanner(), StopButton(self.stop)
        self.area = holder(self.slot)
        self.area.setObjectName(PAGE_AREA)
        top = row(self.banner, self.stop_button)
        self.frame = row(column(top, self.area))
        self.frame.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, GAP_PX)
        self.setLayout(self.frame)
        self.setMinimumSize(*SMALLEST_PX)
        self.setFocus()
        self._gate: GateView | None = None  # of the latest session
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def keys_stop(self) -> bool:
        return bool(self.inner and self.inner.keys_stop)

    @property
    def still_on(self) -> str:
        """The fault of a stimulator that never confirmed its stop, or ""."""
        gate = self._gate
        return (
            for_window(gate.cause) if gate and gate.powered and gate.state is State.FAULTED else ""
        )

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Show the window for the length of the block."""
        earlier_hook, sys.excepthook = sys.excepthook, self._on_slot_error
        try:
            with StopGuard(self.stop, lambda: self.keys_stop):
                self._timer.start(FRAME_MS)
                self.showMaximized()
                self.activateWindow()
                self._tick()
                yield
        finally:
            self.close()
            self.deleteLater()
            sys.excepthook = earlier_hook

    def run(self) -> None:
        """Show the window until it is closed."""
        with self.opened():
            if self.isVisible():
                self._loop.exec()

    def sheets(self) -> list[Sheet]:
        return [sheet for sheet in self.area.findChildren(Sheet) if not sheet.isHidden()]

    def state(self) -> tuple[State | None, str]:
        """A stimulator that never confirmed its stop stays on the banner, whatever the page."""
        if self.session is None and self._gate and self._gate.powered:
            return (
                (State.FAULTED, self.still_on) if self.still_on else (State.DISARMED, UNCONFIRMED)
            )
        return super().state()

    def draw(self, everything: bool) -> None:
        super().draw(everything)
        self._gate = self.session.gate if self.session else self._gate
        self.banner.show_state(*self.state())
        for sheet in self.sheets():
            sheet.draw()
        if everything:
            self.stop_button.show_hint(self.keys_stop)
            if session := self.session:
                session.heartbeat()

    def fail(self, cause: str) -> None:
        """An error in the window is a fault, and ends the session."""
        if session := self.session:
            session.gate.fault(cause)
            session.ending = cause

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event:
            self.press(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self.leave()
        self._loop.quit()

    def _tick(self) -> None:
        self.frames += 1
        self.draw(everything=self.frames % SLOW_EVERY == 1)

    def _on_slot_error(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Without a hook PyQt would abort the process."""
        self.fail(f"The window failed ({kind.__name__}: {error}).")
        sys.__excepthook__(kind, error, trace)
