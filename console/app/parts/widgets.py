"""Small pieces that every page uses."""

from collections.abc import Callable
from typing import TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from console.app.parts import theme
from console.app.parts.wording import for_window

GAP_PX = 8
Box = TypeVar("Box", bound=QBoxLayout)
Part = QWidget | QLayout | None  # None is a stretch


def plain_label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never reads its text as HTML. The theme lists the roles."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setProperty("role", role)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def tell(label: QLabel, text: str) -> None:
    """Show the label only while it has something to say."""
    label.setText(text)
    if not text or label.parent():  # without a parent, it would open as a window of its own
        label.setHidden(not text)


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    """A button that Enter does not press by default. Roles: primary, arm, quiet, tile."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    made.clicked.connect(lambda: clicked())
    return made


def progress_bar() -> QProgressBar:
    bar = QProgressBar()
    bar.setTextVisible(False)
    return bar


def row(*parts: Part, gap_px: int = GAP_PX) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, gap_px)


def column(*parts: Part, gap_px: int = GAP_PX) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, gap_px)


def _filled(box: Box, parts: tuple[Part, ...], gap_px: int) -> Box:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(gap_px)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(layout: QLayout, across_px: int = 20, down_px: int = 16) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "panel")
    layout.setContentsMargins(across_px, down_px, across_px, down_px)
    frame.setLayout(layout)
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    """For content of unknown length, which must not make the window taller than the screen."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(holder(layout))
    return area


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            empty(inner)


class Panel(QFrame):
    """A card with a heading. `top` is the heading's row, and `body` takes the rest."""

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.top = row(plain_label(heading, "heading"), None, gap_px=10)
        self.body = column(self.top, gap_px=4)
        self.body.setContentsMargins(12, 8, 12, 8)
        self.setLayout(self.body)


def typing() -> bool:
    """Whether a text field has the keyboard."""
    return isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit)


def tint(label: QLabel, colour: str) -> QLabel:
    if label.styleSheet() != (style := f"color: {colour};"):
        label.setStyleSheet(style)
    return label


def finding(ok: bool, text: str) -> QLabel:
    """A line with a tick or a warning sign."""
    line = plain_label(f"{'✓' if ok else '▲'} {for_window(text)}", wrap=True)
    return tint(line, theme.GREEN if ok else theme.AMBER)


def clock_text(seconds: float) -> str:
    minutes, seconds = divmod(max(0, int(seconds)), 60)
    return f"{minutes}:{seconds:02}"
