"""The one window: which study is open, who is in the chair, and which page is shown.

Start needs little, so it shows at once. The other pages load behind it, on a thread.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtWidgets import QMessageBox

from bci.errors import FaultError
from bci.safety.state import State
from console.app import studies
from console.app.application import warm_up
from console.app.pages.start import StartPage
from console.app.parts.jobs import DEVICES, Job
from console.app.parts.rail import Rail
from console.app.parts.sheet import Sheet
from console.app.parts.view import View
from console.app.parts.widgets import plain_label
from console.app.parts.working import Notice, Working
from console.app.shell import Shell

if TYPE_CHECKING:
    from console.app.routes import Routes
    from console.live.lab import Lab
    from study.home import Study


def show_app(study: Path | None = None, *, demo: bool = False) -> None:
    window = Window()
    if demo:
        window.demo()
    elif study:
        window.enter(partial(studies.open_at, study))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close())
    window.run()
    if cause := window.still_on:  # the banner has gone, and there may be no terminal
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        QMessageBox.critical(None, "pain-bci", cause)
        raise FaultError(cause)


class Window(Shell):
    def __init__(self) -> None:
        super().__init__()
        self.routes: Routes | None = None  # while a study is open
        self._place = "Start"
        self._loading = Job(lambda job: import_module("console.app.routes").load())
        self.rail = Rail(self.ask_to_go, {"Beach": self._open_beach, "Note": self._take_note})
        self.frame.insertWidget(0, self.rail)
        self.study_name = plain_label(role="heading")
        self.banner.line.addWidget(self.study_name)
        self.go("Start")

    def go(self, place: str, view: View | None = None) -> None:
        """Show a place's own page, or `view` in its name."""
        for sheet in self.sheets():
            if not sheet.lasting:
                sheet.reject()
        if view is None and self.routes and place != "Start":
            self.routes.pages[place]()
            return
        self._place = place
        self.put(view or StartPage(self.enter, self.demo))

    def ask_to_go(self, place: str) -> None:
        """A click must not end a ramp or a run by mistake."""
        if self.session is None:
            self.go(place)
        elif place != self._place and not self.sheets():
            text = plain_label("The current goes off. Every finished step is kept.", wrap=True)
            Sheet(self, "End this step now?", "End the step", partial(self.go, place), text)

    def enter(self, find: Callable[[], "Study"], then: Callable[[], object] | None = None) -> None:
        """Open a study, in place of the one that is open."""

        def work(job: Job[Any]) -> "Lab":
            self._loading.outcome.result()
            from console.live.lab import Lab

            lab = Lab(find())
            if self.routes:
                self.routes.lab.close()  # which frees the beach's port
            return lab

        def done(lab: "Lab") -> None:
            from console.app.routes import Routes
            from console.app.routes.ways import Ways

            warm_up()
            self.routes = Routes(lab, Ways(self, self.go, self.ask_to_go, self.enter))
            Job(partial(_settle, lab))
            name = "Rehearsal: all is simulated" if lab.rehearsal else lab.study.name
            self.study_name.setText(name if len(name) < 32 else f"{name[:28]} ...")
            self.setWindowTitle(f"{lab.study.name} - pain-bci")
            then() if then else self.go("People")

        back = partial(self.go, "Start")
        self.go("Start", Working("Opening the study", work, done=done, back=back, devices=True))

    def demo(self) -> None:
        def begin() -> None:
            assert self.routes
            self.routes.people.demo()
            self.routes.devices.open_beach()

        self.enter(studies.rehearsal, begin)

    def draw(self, everything: bool) -> None:
        super().draw(everything)
        self.rail.show_place(self._place, study_open=self.routes is not None)
        faulted = self.state()[0] is State.FAULTED  # its cause needs the room
        self.study_name.setVisible(self.routes is not None and not faulted)

    def fail(self, cause: str) -> None:
        super().fail(cause)
        text = f"{cause}\nAny current was stopped, and every finished step is kept."
        self.go(self._place, Notice("caution", "Something went wrong", text))

    @contextmanager
    def opened(self) -> Iterator[None]:
        try:
            with super().opened():
                yield
        finally:
            with DEVICES:  # until the current is off and the recording is closed
                if self.routes:
                    self.routes.lab.close()
            self._loading.outcome.exception()  # Python cannot end in the middle of an import

    def _open_beach(self) -> None:
        if self.routes:
            self.routes.devices.open_beach()
            if self.routes.lab.beach_trouble:
                self.ask_to_go("Devices")  # which says why

    def _take_note(self) -> None:
        if self.routes and not self.sheets():
            self.routes.people.take_note()


def _settle(lab: "Lab", job: Job[Any]) -> None:
    """If the beach does not open, Devices says why, and so does each step that needs it."""
    if not lab.rehearsal:
        studies.remember(lab.study.home)
    lab.beach()
