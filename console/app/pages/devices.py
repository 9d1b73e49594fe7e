"""Pick each device from what is there. A choice is saved at once."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QFrame, QRadioButton, QSizePolicy

from bci.settings import Settings
from console.app.parts import theme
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
from console.app.parts.wording import explain
from console.live.lab import EEG, NO_SKIN, SKIN, STIMULATOR, Lab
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
        self.problem, self._beach = plain_label(role="warning", wrap=True), plain_label()
        self.problem.hide()
        buttons = (button(text, action) for text, action in actions.items())
        head = row(plain_label("Devices", "title"), None, *buttons)
        head.setContentsMargins(4, 4, 0, 0)
        beach = row(plain_label("Beach", "strong"), self._beach, None, gap_px=14)
        beach.addWidget(button("Open the beach", open_beach, "quiet"))
        page = column(head, self.problem, row(*self.pickers.values()), card(beach, 16, 8))
        page.setStretch(2, 1)
        self.setLayout(page)
        self._looking = Job(self._look, devices=True)

    def draw(self, everything: bool) -> None:
        if not everything:
            return
        for name, choices in (self._looking.offered or {}).items():
            self.pickers[name].show_choices(choices, self._lab.settings)
        ended = [job.outcome for job in (self._looking, *self._saving) if job.outcome.done()]
        self._saving = [job for job in self._saving if job.outcome not in ended]
        if errors := [error for outcome in ended if (error := outcome.exception())]:
            tell(self.problem, explain(errors[0]))
        ok, text = self._lab.beach_link()
        tint(self._beach, theme.GREEN if ok else theme.MUTED).setText(
            f"{'✓' if ok else '○'} {text}"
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
        self.status, self._list = plain_label("Looking ...", "muted", wrap=True), column(gap_px=12)
        self._bar = progress_bar()
        self._bar.setMaximum(0)
        inside = column(plain_label(name, "strong"), self.status, self._bar, gap_px=10)
        inside.addWidget(scrolling(column(self._list, None)), stretch=1)
        self.setLayout(column(card(inside, 16, 14)))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_choices(self, choices: Sequence[Choice], settings: Settings) -> None:
        chosen = next((choice for choice in choices if _holds(choice, settings)), None)
        if (shown := (list(choices), chosen)) == self._shown:
            return
        self._shown = shown
        found = any(choice != NO_SKIN for choice in choices)
        self._bar.setHidden(bool(chosen or found))
        if chosen:
            tint(self.status, theme.GREEN).setText("✓ Chosen")
        elif found:
            text = f"Choose the one to use. If yours is not here yet: {self._hint}"
            tint(self.status, theme.AMBER).setText(text)
        else:
            tint(self.status, theme.MUTED).setText(f"Waiting for it. {self._hint}")
        empty(self._list)
        for choice in choices:
            name, _, more = choice.label.partition(", ")
            option = QRadioButton(name.replace("&", "&&"))
            option.setToolTip(choice.label)
            option.setMinimumWidth(1)
            option.setChecked(choice is chosen)
            option.clicked.connect(partial(lambda choice, _: self._choose(choice), choice))
            detail = plain_label(more, "small", wrap=True)
            detail.setIndent(26)
            self._list.addLayout(column(option, *[detail] * bool(more), gap_px=1))


def _holds(choice: Choice, settings: Settings) -> bool:
    return all(
        getattr(getattr(settings, section), name) == value
        for section, values in choice.changes.items()
        for name, value in values.items()
    )
