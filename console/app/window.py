"""The console's layout, which a live run and a replay share."""

from collections.abc import Sequence

from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from console.app.parts.sidebar import EventPanel
from console.app.parts.stop import StopButton
from console.app.parts.widgets import Panel, StateBanner, plain_label
from console.app.plots.eeg import EegPanel
from console.app.plots.timeline import Strip, Timeline

FRAME_MS = 30
SLOW_EVERY = 5  # frames; the timeline moves by a pixel or two in that time


class ConsoleWindow(QWidget):
    """A subclass says what `stop` and `draw` do, and adds its controls."""

    def __init__(
        self, title: str, start_s: float, eeg: EegPanel | None, strips: Sequence[Strip]
    ) -> None:
        super().__init__()
        self.setWindowTitle(f"{title} - pain-bci")
        self.frames, self._loop = 0, QEventLoop(self)
        self.banner, self.stop_button = StateBanner(), StopButton(self.stop)
        self.eeg, self.timeline, self.log = eeg, Timeline(strips), EventPanel(start_s)
        self.about, self.clock = Panel(title), plain_label()
        self.about.top.addWidget(self.clock)
        self.note = plain_label(role="muted", wrap=True)
        self.about.body.addWidget(self.note)

        self.top = QHBoxLayout()
        self.top.addWidget(self.banner, stretch=1)
        self.top.addWidget(self.stop_button)
        side = QWidget()
        side.setFixedWidth(290)
        self.side = QVBoxLayout(side)
        self.side.setContentsMargins(0, 0, 0, 0)
        self.side.addWidget(self.about)
        self.side.addWidget(self.log, stretch=1)
        middle = QHBoxLayout()
        if eeg:
            middle.addWidget(eeg, stretch=1)
        if strips:
            middle.addWidget(self.timeline, stretch=1)
        middle.addWidget(side)
        self.page = QVBoxLayout(self)
        self.page.addLayout(self.top)
        self.page.addLayout(middle, stretch=1)
        for layout in (self.page, self.top, middle, self.side):
            layout.setSpacing(8)
        self.setFocus()
        if screen := self.screen():
            self.resize(screen.availableSize())

        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start(FRAME_MS)

    def stop(self) -> None:
        raise NotImplementedError

    def draw(self, everything: bool) -> None:
        """Bring the state and the EEG up to date, and in some frames all the rest too."""
        raise NotImplementedError

    def add_card(self, card: QWidget) -> None:
        self.side.insertWidget(self.side.indexOf(self.log), card)

    def open(self) -> None:
        self.draw(everything=True)
        self.showMaximized()
        self.activateWindow()

    def wait_until_closed(self) -> None:
        if self.isVisible():
            self._loop.exec()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self._loop.quit()

    def _frame(self) -> None:
        self.draw(everything=self.frames % SLOW_EVERY == 0)
        self.frames += 1
