"""The wizard's page, and its list of steps."""

import re
import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLayout,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
)

from calibration.wizard.desk import QUIT
from calibration.wizard.pages import Choice, Page
from console.app.parts import theme
from console.app.parts.widgets import Panel, button, plain_label, tint

DEAF_S = 0.35  # after a new question, so that a double click does not answer two
CHANNELS_A_ROW = 8
MOST_CHANNELS = 40  # of a larger cap, the warning names the bad ones
_BIG = "font-size: 22px; padding: 16px 0;"
_WIDE = "font-size: 15px; padding: 8px 16px; text-align: left;"


def _empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def _typeset(text: str) -> str:
    """Pages keep to ASCII, for the sake of terminals."""
    return re.sub(r"(?<=\d) us\b", " µs", text)


class StepList(Panel):
    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.setFixedWidth(220)
        self._rows = QVBoxLayout()
        self._rows.setSpacing(12)
        self.body.addSpacing(10)
        self.body.addLayout(self._rows)
        self.body.addStretch()

    def show_page(self, page: Page) -> None:
        _empty(self._rows)
        at = page.steps.index(page.step) if page.step in page.steps else len(page.steps)
        for index, name in enumerate(page.steps):
            sign, colour = ("✓", theme.GREEN) if index < at else ("○", theme.MUTED)
            if index == at:
                sign, colour = "►", theme.TEXT
            label = plain_label(f"{sign}  {name}")
            label.setStyleSheet(f"color: {colour}; font-size: 15px;")
            self._rows.addWidget(label)


class PageView(QFrame):
    """No button takes the focus, so Enter presses none."""

    def __init__(self, answer: Callable[[Page, str], None]) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.page, self.asking, self._answer = Page(""), False, answer
        self.buttons: dict[str, QPushButton] = {}
        self._typed, self._shown_s = "", 0.0
        self.title, self.reading = plain_label(role="title", wrap=True), plain_label()
        self.text, self.warning = plain_label(wrap=True), plain_label(role="warning", wrap=True)
        self.reading.setStyleSheet("font-size: 44px; font-weight: 600;")
        self.text.setStyleSheet("font-size: 17px;")
        self.warning.setStyleSheet("font-size: 15px;")
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self._channels, self._choices, self._footer = QGridLayout(), QGridLayout(), QHBoxLayout()
        self._channels.setSpacing(6)
        self._choices.setSpacing(8)
        column = QVBoxLayout(self)
        column.setContentsMargins(28, 20, 28, 20)
        column.setSpacing(14)
        for widget in (self.title, self.reading, self.text, self.bar):
            column.addWidget(widget)
        column.addLayout(self._channels)
        column.addWidget(self.warning)
        column.addLayout(self._choices)
        column.addStretch()
        column.addLayout(self._footer)

    def show_page(self, page: Page) -> None:
        self.page, self.asking = page, bool(page.choices)
        self._typed, self._shown_s = "", time.monotonic()
        self.title.setText(page.title)
        texts = {self.reading: page.reading, self.text: page.text, self.warning: page.warning}
        for label, text in texts.items():
            label.setText(_typeset(text))
            label.setVisible(bool(text))
        self.bar.setVisible(page.share is not None)
        self.bar.setValue(round(100 * (page.share or 0)))
        self._show_channels(page)
        self._show_choices(page)

    def take_key(self, key: str) -> None:
        if not self.page.takes_line:
            self._choose(key)
        elif key in ("\r", "\n"):
            self._choose(self._typed)
        else:
            self._typed = self._typed + key if self._typed + key in self.buttons else key
            for each, made in self.buttons.items():
                made.setStyleSheet(_BIG + f"border-color: {theme.TEXT};" * (each == self._typed))

    def _choose(self, key: str) -> None:
        if self.asking and key in self.buttons and time.monotonic() - self._shown_s >= DEAF_S:
            self.asking = False
            self._answer(self.page, key)

    def _show_channels(self, page: Page) -> None:
        _empty(self._channels)
        for index, (name, fault) in enumerate(list(page.channels.items())[:MOST_CHANNELS]):
            label = plain_label(f"▲ {name}: {fault}" if fault else f"✓ {name}")
            tint(label, theme.AMBER if fault else theme.GREEN)
            self._channels.addWidget(label, *divmod(index, CHANNELS_A_ROW))

    def _show_choices(self, page: Page) -> None:
        _empty(self._choices)
        _empty(self._footer)
        self.buttons = {choice.key: self._button(choice, page) for choice in page.choices}
        for index, (key, made) in enumerate(self.buttons.items()):
            if key == QUIT.key:
                self._footer.addWidget(made, alignment=Qt.AlignmentFlag.AlignRight)
            else:
                self._choices.addWidget(made, *((0, index) if page.takes_line else (index, 0)))
        if page.takes_line:
            self._footer.addWidget(plain_label("Click, or type the number and Enter.", "muted"))
        elif any(choice.gives_current for choice in page.choices):
            self._footer.insertWidget(0, plain_label("Amber buttons let current flow.", "muted"))

    def _button(self, choice: Choice, page: Page) -> QPushButton:
        text = (
            choice.text if page.takes_line else f"{choice.key.upper()}     {_typeset(choice.text)}"
        )
        made = button(text, partial(self._choose, choice.key), "arm" * choice.gives_current)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        made.setStyleSheet(_BIG if page.takes_line else _WIDE)
        return made
