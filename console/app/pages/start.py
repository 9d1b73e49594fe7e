"""Open, create or rehearse a study. It imports nothing heavy, so that it shows at once."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_documents_path
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QFileDialog, QLabel, QPushButton, QSpinBox, QWidget

from bci import __version__
from console.app import launcher, studies
from console.app.parts import icons, theme
from console.app.parts.forms import Options, field, text_line
from console.app.parts.jobs import Job
from console.app.parts.sheet import Sheet
from console.app.parts.view import View
from console.app.parts.widgets import Panel, button, column, plain_label, row, scrolling
from console.app.parts.wording import explain

if TYPE_CHECKING:
    from study.home import Study

_DESIGNS = {
    True: "Blinded crossover: active, sham and yoked",
    False: "Open: every run is active",
}


class StartPage(View):
    """`enter` gets the function that finds the study, to call off the window's thread."""

    def __init__(
        self, enter: Callable[[Callable[[], "Study"]], object], demo: Callable[[], object]
    ) -> None:
        super().__init__()
        self._enter = enter
        logo = QLabel()
        logo.setPixmap(QIcon(str(theme.LOGO)).pixmap(52, 52))
        claim = plain_label("Detects pain, and answers it with TENS and a wave.", "muted")
        head = row(logo, column(plain_label("pain-bci", "title"), claim, gap_px=0), None, gap_px=14)
        head.addWidget(button("Watch a simulated run", demo, "quiet"))
        tiles = row(
            _tile("open", "Open a study", "Go on with one that has begun.", self._ask_where),
            _tile("create", "Create a study", "Give it a name and a design.", self._ask_to_create),
            _tile("beach", "Rehearse", "Simulated people, and no device.", self._rehearse),
        )
        recent = Panel("Recent studies")
        homes: list[QWidget] = [self._recent(home) for home in studies.recent()]
        nothing = plain_label("None yet. If you are new here, begin with a rehearsal.", "muted")
        recent.body.addWidget(scrolling(column(*homes or [nothing], None, gap_px=0)))
        self._small = plain_label(f"Version {__version__}. For research: not a medical device.")
        self._small.setProperty("role", "small")
        foot = row(self._small, None, button("Put on the desktop", self._install, "quiet"))
        page = column(head, tiles, recent, foot, gap_px=12)
        page.setStretch(2, 1)
        page.setContentsMargins(48, 16, 48, 0)
        self.setLayout(page)

    def _recent(self, home: Path) -> QPushButton:
        place = plain_label(str(home.parent), "small")
        place.setMinimumWidth(1)
        made = _pressable(partial(self._enter, partial(studies.open_at, home)), home.name, 38)
        inside = row(plain_label(home.name, "strong"), place, None, gap_px=14)
        inside.setContentsMargins(10, 0, 10, 0)
        made.setLayout(inside)
        return made

    def _ask_where(self) -> None:
        _pick_folder(self, lambda path: self._enter(partial(studies.open_at, path)))

    def _rehearse(self) -> None:
        self._enter(studies.rehearsal)

    def _ask_to_create(self) -> None:
        name, place = text_line("Such as Pilot 1"), text_line(text=str(user_documents_path()))
        design, minutes = Options(_DESIGNS), QSpinBox()
        minutes.setRange(1, 240)
        minutes.setValue(10)
        minutes.setSuffix(" min")
        design.currentIndexChanged.connect(lambda: minutes.setEnabled(design.value))
        browse = button("Choose ...", lambda: _pick_folder(self, lambda p: place.setText(str(p))))

        def create() -> Job["Study"]:
            typed = place.text(), name.text(), design.value, 60.0 * minutes.value()
            return Job(lambda job: studies.create(*typed))

        Sheet(
            self,
            "Create a study",
            "Create",
            create,
            field("Name", name),
            field("Its folder goes in", row(place, browse)),
            row(field("Design", design), field("A run lasts", minutes)),
            then=lambda study: self._enter(lambda: study),
        )

    def _install(self) -> None:
        try:
            self._small.setText(f"The launcher is at {launcher.install()}.")
        except Exception as error:
            self._small.setText(explain(error))


def _pressable(pressed: Callable[[], object], name: str, height_px: int) -> QPushButton:
    made = button("", pressed, "tile")
    made.setAccessibleName(name)
    made.setFixedHeight(height_px)
    return made


def _tile(icon: str, title: str, text: str, pressed: Callable[[], object]) -> QPushButton:
    sign, made = QLabel(), _pressable(pressed, title, 112)
    sign.setPixmap(icons.picture(icon, theme.BLUE, 28))
    inside = column(sign, None, plain_label(title, "strong"), plain_label(text, "muted"), gap_px=2)
    inside.setContentsMargins(18, 16, 12, 16)
    made.setLayout(inside)
    return made


def _pick_folder(parent: QWidget, picked: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent, "Choose a folder", str(user_documents_path()))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda path: picked(Path(path)))
    dialog.open()
