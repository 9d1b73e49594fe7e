"""One page of a guided procedure: what it says, and its choices."""

import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QGridLayout, QPushButton

from calibration.wizard.pages import Choice, Page
from console.app.parts import theme
from console.app.parts.widgets import (
    button,
    column,
    empty,
    plain_label,
    progress_bar,
    row,
    scrolling,
    tell,
)
from console.app.parts.wording import for_window

DEAF_S = 0.35  # after a new question, so that a double click does not answer two
WORDS_PX = 170
_FOOTER = ("Back", "End for now")
_NUMBER = "font-size: 22px; padding: 14px 0;"
_WIDE = "font-size: 14px; padding: 7px 14px; text-align: left;"


class Question(QFrame):
    """No button takes the focus, so Enter presses none. Long text scrolls, and no choice does."""

    def __init__(self, answer: Callable[[Page, str], None]) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.page, self.asking, self._answer = Page(""), False, answer
        self.buttons: dict[str, QPushButton] = {}
        self._typed, self._shown_s = "", 0.0
        self.title, self.reading = plain_label(role="title", wrap=True), plain_label()
        self.text = plain_label(role="large", wrap=True)
        self.warning, self.bar = plain_label(role="warning", wrap=True), progress_bar()
        self.reading.setStyleSheet("font-size: 36px; font-weight: 600;")
        self._choices, self._footer = QGridLayout(), row()
        self._choices.setSpacing(6)
        self._lines = column(self.title, self.reading, self.text, self.bar, self.warning, None)
        self._words = scrolling(self._lines)
        whole = column(self._words, self._choices, None, self._footer, gap_px=4)
        whole.setStretch(0, 1000)
        self.setLayout(whole)

    def show_page(self, page: Page, *, choices_only: bool = False) -> None:
        self.page, self.asking = page, bool(page.choices)
        self._typed, self._shown_s = "", time.monotonic()
        self.title.setText(for_window(page.title))
        texts = {self.reading: page.reading, self.text: page.text, self.warning: page.warning}
        for label, text in texts.items():
            tell(label, for_window(text))
        self.bar.setHidden(page.share is None)
        self.bar.setValue(round(100 * (page.share or 0)))
        self._words.setHidden(choices_only)
        self.setContentsMargins(*(12, 0, 8, 6) if choices_only else (24, 18, 24, 14))
        self._show_choices(page, choices_only)
        self.resizeEvent(None)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """The first choice keeps its place from page to page, unless the text needs more room."""
        needed_px = self._lines.totalHeightForWidth(self.contentsRect().width())
        self._words.setMaximumHeight(max(WORDS_PX, needed_px))

    def take_key(self, key: str) -> None:
        if not self.page.takes_line:
            self._choose(key)
        elif key in ("\r", "\n"):
            self._choose(self._typed)
        else:
            self._typed = self._typed + key if self._typed + key in self.buttons else key
            for each, made in self.buttons.items():
                chosen = f"border-color: {theme.TEXT};" * (each == self._typed)
                made.setStyleSheet(_NUMBER * each.isdecimal() + chosen)

    def _choose(self, key: str) -> None:
        if self.asking and key in self.buttons and time.monotonic() - self._shown_s >= DEAF_S:
            self.asking = False
            self._answer(self.page, key)

    def _show_choices(self, page: Page, in_one_line: bool) -> None:
        empty(self._choices)
        empty(self._footer)
        self.buttons = {choice.key: self._button(choice) for choice in page.choices}
        minor = [
            choice.key
            for choice in page.choices
            if in_one_line or choice.text in _FOOTER or page.takes_line > choice.key.isdecimal()
        ]
        major = [made for key, made in self.buttons.items() if key not in minor]
        across = len(major) if page.takes_line else 1 + (len(major) > 4)
        for index, made in enumerate(major):
            made.setStyleSheet(_NUMBER if page.takes_line else _WIDE)
            self._choices.addWidget(made, *divmod(index, across))
        hint = "Amber buttons let current flow." * any(c.gives_current for c in page.choices)
        hint = "Click, or type the number and Enter." if page.takes_line else hint
        lead = for_window(page.text.partition("\n")[0]) if in_one_line else hint
        self._footer.addWidget(plain_label(lead, "muted", wrap=True), stretch=1)
        for key in minor:
            self._footer.addWidget(self.buttons[key])

    def _button(self, choice: Choice) -> QPushButton:
        text = for_window(choice.text).replace("&", "&&")
        text = text if choice.key == choice.text else f"{choice.key.upper()}   {text}"
        made = button(text, partial(self._choose, choice.key), "arm" * choice.gives_current)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return made
