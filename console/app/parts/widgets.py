"""Small pieces that every window uses."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout

from bci.safety.gate import State
from console.app.parts import theme

# A sign, a word, and the colours of the ground and the text.
_LOOKS = {
    State.DISARMED: ("○", "DISARMED", theme.LINE, theme.TEXT),
    State.ARMED: ("●", "ARMED", theme.AMBER, theme.BACKGROUND),
    State.STIMULATING: ("≈", "STIMULATING", theme.VIOLET, theme.BACKGROUND),
    State.FAULTED: ("▲", "FAULT", "#8c1d1d", "white"),
    None: ("►", "REPLAY", "#1d4260", theme.TEXT),
}


def plain_label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never reads its text as HTML. Roles: title, heading, muted, warning."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setProperty("role", role)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    """A button that Enter does not press by default. Roles: primary, arm."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


class StateBanner(QFrame):
    """The gate's state, to be read from across the room."""

    def __init__(self) -> None:
        super().__init__()
        self.word, self.detail = plain_label(), plain_label(wrap=True)
        self.word.setStyleSheet("font-size: 44px; font-weight: 700;")
        self.detail.setStyleSheet("font-size: 15px;")
        self.detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        row = QHBoxLayout(self)
        row.setContentsMargins(22, 4, 16, 4)
        row.setSpacing(24)
        row.addWidget(self.word)
        row.addWidget(self.detail, stretch=1)
        self.setMinimumHeight(84)
        self.show_state(State.DISARMED)

    def show_state(self, state: State | None, cause: str = "") -> None:
        """`None` is a replay. It costs nothing to call this at every frame."""
        sign, word, ground, ink = _LOOKS[state]
        if self.word.text() != (text := f"{sign} {word}"):
            self.word.setText(text)
            self.setStyleSheet(
                f"StateBanner {{ background: {ground}; border-radius: 8px; }}"
                f"QLabel {{ color: {ink}; }}"
            )
        self.detail.setText(cause)


class Panel(QFrame):
    """A card with a heading. `top` is the heading's row, and `body` takes the rest."""

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.body, self.top = QVBoxLayout(self), QHBoxLayout()
        self.body.setContentsMargins(12, 8, 12, 8)
        self.body.setSpacing(4)
        self.body.addLayout(self.top)
        self.top.setSpacing(12)
        self.top.addWidget(plain_label(heading, "heading"))
        self.top.addStretch()


def tint(label: QLabel, colour: str) -> QLabel:
    if label.styleSheet() != (style := f"color: {colour};"):
        label.setStyleSheet(style)
    return label


def clock_text(seconds: float) -> str:
    minutes, seconds = divmod(max(0, int(seconds)), 60)
    return f"{minutes}:{seconds:02}"
