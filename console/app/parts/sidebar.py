"""The cards beside the plots: devices and events."""

import html
import threading
import webbrowser
from collections.abc import Iterable, Mapping
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QTextBlockFormat, QTextCharFormat, QTextCursor, QTextOption
from PyQt6.QtWidgets import QFrame, QGridLayout, QTextEdit

from bci.records.record import Event
from console.app.parts import theme
from console.app.parts.widgets import Panel, button, clock_text, plain_label, tint
from console.app.parts.wording import for_window
from devices.inputs.source import Link

_EVENT_COLOURS = {
    "fault": "#ff8a80",
    "withheld": theme.AMBER,
    "therapy": theme.VIOLET,
    **dict.fromkeys(("refused", "short", "unshown", "unable", "warning", "adverse"), theme.AMBER),
    **dict.fromkeys(("note", "weaker", "participant_stop"), theme.TEXT),
    "state": theme.TEXT,
}


def open_in_browser(url: str) -> None:
    # Starting a browser can take longer than the window may be silent.
    threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


class DevicePanel(Panel):
    """A sign for each device. Its tooltip says more."""

    def __init__(self, links: Mapping[str, Link], beach_url: str) -> None:
        super().__init__("Devices")
        self.open_beach = button("Open the beach", partial(open_in_browser, beach_url), "quiet")
        self.open_beach.setStyleSheet("padding: 0 2px; font-size: 12px;")
        self.top.addWidget(self.open_beach)
        self.rows = {name: plain_label(role="small") for name in links if name != "Markers"}
        grid = QGridLayout()
        for place, label in enumerate(self.rows.values()):
            grid.addWidget(label, *divmod(place, 2))
        self.body.addLayout(grid)

    def show_links(self, links: Mapping[str, Link]) -> None:
        for name, label in self.rows.items():
            ok, text = links[name]
            tint(label, theme.GREEN if ok else theme.AMBER).setText(f"{'✓' if ok else '▲'} {name}")
            label.setToolTip(f"<p>{html.escape(for_window(text))}</p>")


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
        self.text.setMinimumHeight(20)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.body.addWidget(self.text, stretch=1)
        self._hanging = QTextBlockFormat()
        self._hanging.setLeftMargin(38)
        self._hanging.setTextIndent(-38)
        self._hanging.setBottomMargin(3)
        self._hanging.setTabPositions([QTextOption.Tab(38, QTextOption.TabType.LeftTab)])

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
            cursor.insertText(" ".join(for_window(event.text).split()), _ink(colour))
            if document.blockCount() > self.MOST_LINES:
                cursor.movePosition(QTextCursor.MoveOperation.End)
                cursor.select(QTextCursor.SelectionType.BlockUnderCursor)
                cursor.removeSelectedText()


def _ink(colour: str) -> QTextCharFormat:
    ink = QTextCharFormat()
    ink.setForeground(QColor(colour))
    return ink
