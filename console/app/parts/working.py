"""The three faces of long work: busy, what the work has to show, and failed."""

import time
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QLayout, QProgressBar

from console.app.parts import icons, theme
from console.app.parts.jobs import Job, Task
from console.app.parts.view import View
from console.app.parts.widgets import (
    Part,
    button,
    card,
    column,
    holder,
    plain_label,
    progress_bar,
    row,
    scrolling,
    tell,
)
from console.app.parts.wording import explain, for_window

QUICK_S = 0.25  # work that is over by then shows no progress, which would only flicker


class Notice(View):
    """A whole page that says one thing, and offers the ways on."""

    def __init__(self, icon: str, title: str, text: str, *parts: Part) -> None:
        super().__init__()
        colour = {"caution": theme.AMBER, "done": theme.GREEN}.get(icon, theme.BLUE)
        sign = QLabel()
        sign.setPixmap(icons.picture(icon, colour, 44))
        self.title, self.text = plain_label(title, "title", wrap=True), plain_label(wrap=True)
        self.text.setProperty("role", "large")
        tell(self.text, for_window(text))
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.content = holder(column(sign, self.title, self.text, *parts, gap_px=12))
        self.content.setFixedWidth(600)
        middle: QLayout = column(None, row(None, self.content, None), None)
        self.setLayout(column(card(column(scrolling(middle)))))


class Working(View):
    """Runs `work`, and then calls `done` with its result.

    `show` makes the view for what the work offers meanwhile. Cancel and Back both call `back`.
    """

    job: Job[Any]
    _shown: object
    _busy: Notice
    _bar: QProgressBar

    def __init__(
        self,
        title: str,
        work: Task,
        *,
        done: Callable[[Any], object],
        back: Callable[[], object],
        show: Callable[[Any], View] | None = None,
        devices: bool = False,
        failed: str = "",
    ) -> None:
        super().__init__()
        self._title, self._work, self._devices = title, work, devices
        self._failed = failed or f"{title} did not work"
        self._done, self._back, self._show = done, back, show
        self.setLayout(self.slot)
        self._start()

    def draw(self, everything: bool) -> None:
        job = self.job
        if self._over:
            return
        if job.outcome.done():
            self._finish()
        elif self._show and job.offered is not self._shown:
            self._shown = job.offered
            self.put(self._show(job.offered))
        elif self._shown is None:
            self._busy.content.setVisible(time.monotonic() - self._started_s > QUICK_S)
            self._bar.setMaximum(0 if job.share is None else 100)
            self._bar.setValue(round(100 * (job.share or 0)))
            tell(self._busy.text, for_window(job.status))
        else:
            super().draw(everything)

    def leave(self) -> None:
        self._over = True
        self.job.cancel()
        super().leave()

    def _start(self) -> None:
        self._over, self._started_s = False, time.monotonic()
        self._shown = None
        self._bar = progress_bar()
        cancel = row(button("Cancel", self._back), None)
        self._busy = Notice("wait", f"{self._title} ...", "", self._bar, cancel)
        self._busy.content.hide()
        self.put(self._busy)
        self.job = Job(self._work, devices=self._devices)

    def _finish(self) -> None:
        self._over = True
        self.put(View())  # what the work had offered is closed by now
        if error := self.job.outcome.exception():
            ways = row(
                button("Try again", self._start, "primary"), button("Back", self._back), None
            )
            self.put(Notice("caution", self._failed, explain(error), ways))
        else:
            self._done(self.job.outcome.result())
