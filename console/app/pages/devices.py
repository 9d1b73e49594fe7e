"""Pick each device from what is there. A choice is saved at once."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QLabel, QRadioButton, QSizePolicy

from bci.settings import Settings
from console.app.parts import theme
from console.app.parts.forms import Options
from console.app.parts.jobs import Job
from console.app.parts.view import View
from console.app.parts.widgets import (
    button,
    card,
    column,
    empty,
    plain_label,
    progress_bar,
    row,
    scrolling,
    tell,
    tint,
)
from console.app.parts.wording import explain, for_window
from console.live.lab import BOARDS, EEG, NO_SKIN, SKIN, STIMULATOR, Lab
from devices.inputs.discovery import Choice

LOOK_AGAIN_S = 0.5
_HINTS = {
    EEG: "Switch the amplifier on, and start its program with LSL streaming.",
    SKIN: "Start the sensor's app, and let it send by LSL, or by OSC to port {port}.",
    STIMULATOR: "Switch it on, and plug its USB cable in.",
}


class DevicesPage(View):
    def __init__(
        self,
        lab: Lab,
        actions: Mapping[str, Callable[[], object]],
        open_beach: Callable[[], object],
    ) -> None:
        super().__init__()
        self._lab, self._saving = lab, list[Job[Any]]()
        self.pickers = {
            name: _Picker(name, hint.format(port=lab.settings.sc.osc_port), self._choose)
            for name, hint in _HINTS.items()
        }
        self.problem, self._beach = plain_label(role="warning", wrap=True), plain_label(wrap=True)
        self.problem.hide()
        buttons = (button(text, action) for text, action in actions.items())
        head = row(plain_label("Devices", "title"), None, *buttons)
        head.setContentsMargins(4, 4, 0, 0)
        beach = row(plain_label("Beach", "strong"), gap_px=14)
        beach.addWidget(self._beach, stretch=1)
        beach.addWidget(button("Open the beach", open_beach, "quiet"))
        page = column(head, self.problem, row(*self.pickers.values()), card(beach, 16, 8))
        page.setStretch(2, 1)
        self.setLayout(page)
        self._looking = Job(self._look, devices=True)

    def draw(self, everything: bool) -> None:
        if not everything:
            return
        if found := self._looking.offered:
            for name, picker in self.pickers.items():
                rare = found.get(BOARDS, ()) if name == EEG else ()
                picker.show_choices(found[name], self._lab.settings, rare)
        ended = [job.outcome for job in (self._looking, *self._saving) if job.outcome.done()]
        self._saving = [job for job in self._saving if job.outcome not in ended]
        if errors := [error for outcome in ended if (error := outcome.exception())]:
            tell(self.problem, explain(errors[0]))
        ok, text = self._lab.beach_link()
        tint(self._beach, theme.GREEN if ok else theme.MUTED).setText(
            f"{'✓' if ok else '○'} {for_window(text)}"
        )

    def leave(self) -> None:
        self._looking.cancel()

    def _look(self, job: Job[Any]) -> None:
        while True:
            job.offer(self._lab.look_around())
            job.wait(LOOK_AGAIN_S)

    def _choose(self, choice: Choice) -> None:
        self.problem.hide()
        self._saving.append(Job(lambda job: self._lab.change(choice.changes)))


class _Picker(QFrame):
    def __init__(self, name: str, hint: str, choose: Callable[[Choice], object]) -> None:
        super().__init__()
        self._hint, self._choose = hint, choose
        self._shown: object = None
        self._details: list[QLabel] = []
        self.status, self._list = plain_label("Looking ...", "muted", wrap=True), column(gap_px=12)
        self._bar = progress_bar()
        self._bar.setMaximum(0)
        inside = column(plain_label(name, "strong"), self.status, self._bar, gap_px=10)
        inside.addWidget(scrolling(column(self._list, None)), stretch=1)
        self.setLayout(column(card(inside, 16, 14)))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_choices(
        self, choices: Sequence[Choice], settings: Settings, rare: Sequence[Choice] = ()
    ) -> None:
        """`rare` are not known to be there, and stand in a list of their own until chosen."""
        choices = [*choices, *(choice for choice in rare if _holds(choice, settings))]
        chosen = next((choice for choice in choices if _holds(choice, settings)), None)
        # A label may hold a live value, and buttons that were made anew for it would lose clicks.
        if (shown := [(each.changes, each is chosen) for each in choices]) != self._shown:
            self._shown = shown
            self._show_status(bool(chosen), any(choice != NO_SKIN for choice in choices))
            self._build(choices, chosen, rare)
        for label, choice in zip(self._details, choices, strict=True):
            tell(label, re.sub(r"(\.\d\d)\d+", r"\1", choice.label.partition(", ")[2]))

    def _show_status(self, chosen: bool, found: bool) -> None:
        self._bar.setHidden(chosen or found)
        if chosen:
            tint(self.status, theme.GREEN).setText("✓ Chosen")
        elif found:
            tint(self.status, theme.AMBER).setText(f"Choose yours. Is it missing? {self._hint}")
        else:
            tint(self.status, theme.MUTED).setText(f"Waiting for it. {self._hint}")

    def _build(
        self, choices: Sequence[Choice], chosen: Choice | None, rare: Sequence[Choice]
    ) -> None:
        empty(self._list)
        self._details = [plain_label(role="small", wrap=True) for _ in choices]
        for choice, detail in zip(choices, self._details, strict=True):
            option = QRadioButton(choice.label.partition(", ")[0].replace("&", "&&"))
            option.setToolTip(choice.label)
            option.setMinimumWidth(1)
            option.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            option.setChecked(choice is chosen)
            option.clicked.connect(lambda _, choice=choice: self._choose(choice))
            detail.setIndent(26)
            self._list.addLayout(column(option, detail, gap_px=1))
        if rare:
            others = Options(
                {-1: "Or one without LSL ..."} | dict(enumerate(c.label for c in rare))
            )
            others.setMinimumWidth(1)
            others.activated.connect(lambda index: index and self._choose(rare[index - 1]))
            self._list.addWidget(others)


def _holds(choice: Choice, settings: Settings) -> bool:
    return all(
        getattr(getattr(settings, section), name) == value
        for section, values in choice.changes.items()
        for name, value in values.items()
    )
