"""The deliberate step: who is in the chair, what they will get, and what is in the way."""

import threading
from concurrent.futures import Executor, Future
from datetime import date

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QWidget

from bci.errors import RefusedError
from bci.records.record import ONLINE_TEST, Header
from bci.safety.arming import Consent
from bci.stimulation import channel_name
from console.app.parts import theme
from console.app.parts.sheet import Sheet
from console.app.parts.widgets import Panel, plain_label, tell, tint
from console.app.parts.wording import for_window
from devices.run import LiveRun

CHECK_MS = 200


class ArmSheet(Sheet):
    """Leaving it, in any way but by its button, calls the arming off.

    Giving up on a silent stimulator takes a second, so `worker` does the asking and the arming.
    """

    def __init__(self, near: QWidget, run: LiveRun, worker: Executor) -> None:
        self._run, self._worker = run, worker
        self._called_off = threading.Event()
        self._arming, self.waiting = False, True
        self._problems: list[str] | None = None
        self.boxes = {key: QCheckBox(text) for key, text in _questions(run.header).items()}
        self.warnings = plain_label(role="warning", wrap=True)
        self.verdict = plain_label(wrap=True)
        warning = "Check who is in the chair. Once armed, current may flow at any time."
        super().__init__(
            near,
            f"Arm for {run.header.subject}?",
            "Arm &now",
            self._arm,
            plain_label(warning, wrap=True),
            *([_levels(run)] if run.header.profile else []),
            *self.boxes.values(),
            self.warnings,
            self.verdict,
            role="arm",
        )
        for box in self.boxes.values():
            box.toggled.connect(self._show_verdict)
        self._answer = self._check()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._listen)
        self._timer.start(CHECK_MS)
        self._show_verdict()

    def accept(self) -> None:
        self._arm()  # the sheet stays until the arming has worked

    def reject(self) -> None:
        self._called_off.set()
        if self._arming:
            self._run.session.stop("arming was called off")
        super().reject()

    def dismiss(self) -> None:
        self.waiting = False
        self._timer.stop()
        super().dismiss()

    def _check(self) -> Future[list[str]]:
        """As if every box were ticked: the boxes speak for themselves."""
        return self._worker.submit(self._run.problems, Consent(**dict.fromkeys(self.boxes, True)))

    def _arm(self) -> None:
        consent = Consent(**{key: box.isChecked() for key, box in self.boxes.items()})
        self._arming = True
        tell(self.problem, "")
        self._answer = self._worker.submit(arm_unless, self._called_off, self._run, consent)
        self._show_verdict()

    def _listen(self) -> None:
        if self._run.session.ending:
            self.reject()
        if not (self.waiting and self._answer.done()):
            return
        self._problems = self._answer.result()
        if self._arming and not self._problems:
            self.dismiss()
            return
        if self._arming:  # the cause may have passed by the next check, and must still be read
            cause = self._problems[0].removeprefix("Not armed:\n- ")
            tell(self.problem, for_window(f"Arming was refused. {cause}"))
        self._arming, self._answer = False, self._check()
        self._show_verdict()

    def _show_verdict(self) -> None:
        ticked = all(box.isChecked() for box in self.boxes.values())
        ready = ticked and self._problems == [] and not self._arming
        if self._arming or self._problems is None:
            colour, text = theme.MUTED, "Arming ..." if self._arming else "Checking ..."
        elif self._problems:
            colour, text = theme.AMBER, "\n".join(f"▲ {each}" for each in self._problems)
        elif not ticked:
            colour, text = theme.MUTED, "Arming needs each box ticked. That goes into the record."
        else:
            colour, text = theme.GREEN, "✓ The signal, the stimulator and the record are ready."
        self.confirm.setEnabled(ready)
        tell(self.warnings, "\n".join(f"▲ {for_window(each)}" for each in self._run.warnings()))
        tint(self.verdict, colour).setText(for_window(text))


def arm_unless(called_off: threading.Event, run: LiveRun, consent: Consent) -> list[str]:
    """Arm, or say why not. It also heeds a stop from while this waited for its thread."""
    if problems := run.problems(consent):  # the slow part, with the current still barred
        return problems
    try:
        if not called_off.is_set():
            run.arm(consent)
    except RefusedError as refusal:
        run.session.journal.event("refused", str(refusal))
        return [str(refusal)]
    finally:
        if called_off.is_set():
            run.session.stop("arming was called off")
    return []


def _questions(header: Header) -> dict[str, str]:
    """A text for each field of `Consent` that applies."""
    questions = {}
    if header.profile and header.profile.measured_on != date.today():
        questions["confirmed_thresholds"] = (
            f"The &thresholds date from {header.profile.measured_on}. "
            "I checked them with the person today."
        )
    if header.model and not header.model.beats_chance:
        questions["override_chance"] = (
            "The &model tells pain from rest no better than guessing. I accept that."
        )
    return questions


def _levels(run: LiveRun) -> Panel:
    header, profile, therapy = run.header, run.profile, run.header.settings.therapy
    assert profile is not None
    panel = Panel(
        f"{'Simulated levels' if profile.simulated else 'Levels'} of {profile.measured_on}"
    )
    panel.setStyleSheet(f"Panel {{ background: {theme.RAISED}; }}")
    trains = f"{therapy.frequency_hz:g} Hz, {therapy.contact_s:g} s a wave"
    panel.top.addWidget(plain_label(trains, "muted"))
    wiring, grid = header.settings.stimulator, QGridLayout()
    rows = [
        ("Tibial nerve", wiring.tibial_channel, profile.tibial),
        ("Peroneal nerve", wiring.peroneal_channel, profile.peroneal),
    ]
    if header.task == ONLINE_TEST and profile.pain:
        rows.append(("Painful stimuli", wiring.pain_channel, profile.pain))
    for row, (name, channel, levels) in enumerate(rows):
        cells = (
            name,
            channel_name(channel),
            f"{levels.amplitude_ma:g} mA",
            f"{levels.low_width_us} to {levels.high_width_us} µs",
        )
        for place, cell in enumerate(cells):
            grid.addWidget(plain_label(cell), row, place)
    panel.body.addLayout(grid)
    return panel
