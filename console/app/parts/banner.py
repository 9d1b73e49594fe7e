"""Whether current can flow, to be read from across the room."""

from PyQt6.QtWidgets import QFrame, QSizePolicy

from bci.safety.state import State
from console.app.parts import theme
from console.app.parts.widgets import plain_label, row

HEIGHT_PX = 58
# A sign, a word, and the colours of the ground and the text.
_LOOKS = {
    State.DISARMED: ("○", "DISARMED", theme.RAISED, theme.TEXT),
    State.ARMED: ("●", "ARMED", theme.AMBER, theme.BACKGROUND),
    State.STIMULATING: ("≈", "STIMULATING", theme.VIOLET, theme.BACKGROUND),
    State.FAULTED: ("▲", "FAULT", "#8c1d1d", "white"),
    None: ("►", "REPLAY", "#1d4260", theme.TEXT),
}
UNCONFIRMED = "No pulse is sent. The stimulator has yet to confirm that it is off."
MEANINGS = {
    State.DISARMED: "No current can flow.",
    State.ARMED: "Current may flow at any time.",
    State.STIMULATING: "Current is flowing.",
}


class StateBanner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.word, self.detail = plain_label(), plain_label(wrap=True)
        self.word.setStyleSheet("font-size: 26px; font-weight: 700;")
        self.detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.line = row(self.word, gap_px=18)
        self.line.addWidget(self.detail, stretch=1)
        self.line.setContentsMargins(18, 2, 14, 2)
        self.setLayout(self.line)
        self.setFixedHeight(HEIGHT_PX)
        self.show_state(State.DISARMED)

    def show_state(self, state: State | None, detail: str = "") -> None:
        """`None` is a replay. It costs nothing to call this at every frame."""
        sign, word, ground, ink = _LOOKS[state]
        if self.word.text() != (text := f"{sign} {word}"):
            self.word.setText(text)
            self.setStyleSheet(
                f"StateBanner {{ background: {ground}; border-radius: 8px; }}"
                f"QLabel {{ color: {ink}; }}"
            )
        self.detail.setText(detail)
