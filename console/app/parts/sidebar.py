"""The cards beside the plots: dose, devices and events."""

import threading
import webbrowser
from collections.abc import Iterable, Mapping

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QTextBlockFormat, QTextCharFormat, QTextCursor, QTextOption
from PyQt6.QtWidgets import QFrame, QLabel, QProgressBar, QSizePolicy, QTextEdit

from bci.records.record import Event
from console.app.parts import theme
from console.app.parts.widgets import Panel, button, clock_text, plain_label, tint
from devices.inputs.source import Link

_OPTIONAL = {"Markers": "none", "Beach": "not open"}  # a run can do without them
_EVENT_COLOURS = {
    "fault": "#ff8a80",
    "withheld": theme.AMBER,
    "therapy": theme.VIOLET,
    "refused": theme.AMBER,
    "state": theme.TEXT,
}


class DosePanel(Panel):
    def __init__(self, limit_mc: float) -> None:
        super().__init__("Dose")
        self._limit_mc = limit_mc
        self.amount, self._bar = plain_label(), QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setMaximum(1000)
        self.top.addWidget(self.amount)
        self.body.addWidget(self._bar)

    def show_dose(self, dose_mc: float) -> None:
        self.amount.setText(f"{dose_mc:.2f} of {self._limit_mc:g} mC")
        self._bar.setValue(round(1000 * dose_mc / self._limit_mc))


class DevicePanel(Panel):
    def __init__(self, links: Mapping[str, Link], beach_url: str) -> None:
        super().__init__("Devices")
        self.rows: dict[str, tuple[QLabel, QLabel]] = {}
        for name in sorted(links, key=lambda name: name == "Beach"):
            title, detail = self.rows[name] = plain_label(), plain_label(role="muted")
            detail.setStyleSheet("font-size: 11px; margin-left: 13px;")
            detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self.body.addWidget(title)
            self.body.addWidget(detail)
        self._url = beach_url
        address = self.rows["Beach"][1]
        address.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.open_beach = button("Open the beach", self._open_beach)
        self.body.addWidget(self.open_beach)

    def show_links(self, links: Mapping[str, Link]) -> None:
        for name, (title, detail) in self.rows.items():
            ok, text = links[name]
            if ok:
                tint(title, theme.GREEN).setText(f"✓ {name}")
            elif name in _OPTIONAL:
                tint(title, theme.MUTED).setText(f"○ {name}: {_OPTIONAL[name]}")
            else:
                tint(title, theme.AMBER).setText(f"▲ {name}: missing")
            text, room_px = self._url if name == "Beach" else text, detail.width() - 24
            detail.setText(
                detail.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room_px)
            )

    def _open_beach(self) -> None:
        # Starting a browser can take longer than the window may be silent.
        threading.Thread(target=webbrowser.open, args=[self._url], daemon=True).start()


class EventPanel(Panel):
    """The newest event is at the top."""

    MOST_LINES = 200

    def __init__(self, start_s: float) -> None:
        super().__init__("Events")
        self._start_s = start_s
        self.text = QTextEdit()
        self.text.setReadOnly(True)
        self.text.setUndoRedoEnabled(False)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setStyleSheet("QTextEdit { font-size: 12px; }")
        self.text.setMinimumHeight(40)
        self.body.addWidget(self.text, stretch=1)
        self._hanging = QTextBlockFormat()
        self._hanging.setLeftMargin(44)
        self._hanging.setTextIndent(-44)
        self._hanging.setBottomMargin(3)
        self._hanging.setTabPositions([QTextOption.Tab(44, QTextOption.TabType.LeftTab)])

    def add(self, events: Iterable[Event]) -> None:
        document = self.text.document()
        assert document is not None
        for event in events:
            cursor = QTextCursor(document)
            if not document.isEmpty():
                cursor.insertBlock()
                cursor.movePosition(QTextCursor.MoveOperation.Start)
            cursor.setBlockFormat(self._hanging)
            cursor.insertText(f"{clock_text(event.time_s - self._start_s)}\t", _ink(theme.FAINT))
            colour = _EVENT_COLOURS.get(event.kind, theme.MUTED)
            cursor.insertText(" ".join(event.text.split()), _ink(colour))
            if document.blockCount() > self.MOST_LINES:
                cursor.movePosition(QTextCursor.MoveOperation.End)
                cursor.select(QTextCursor.SelectionType.BlockUnderCursor)
                cursor.removeSelectedText()


def _ink(colour: str) -> QTextCharFormat:
    ink = QTextCharFormat()
    ink.setForeground(QColor(colour))
    return ink
