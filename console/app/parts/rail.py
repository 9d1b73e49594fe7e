"""The column of pages at the window's left."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QToolButton, QWidget

from console.app.parts.icons import icon
from console.app.parts.widgets import column

PAGES = ("Start", "People", "Devices", "Signal", "Visit")


class Rail(QWidget):
    """`tools` stand at the foot: they act, and leave the page as it is."""

    def __init__(
        self, go: Callable[[str], object], tools: Mapping[str, Callable[[], object]]
    ) -> None:
        super().__init__()
        actions = {name: partial(go, name) for name in PAGES} | dict(tools)
        self.buttons = {name: _button(name, action) for name, action in actions.items()}
        pages, others = ([self.buttons[name] for name in names] for names in (PAGES, tools))
        self.setLayout(column(*pages, None, *others, gap_px=4))

    def show_place(self, page: str, *, study_open: bool) -> None:
        for name, made in self.buttons.items():
            made.setChecked(name == page)
            made.setEnabled(study_open or name == "Start")


def _button(name: str, action: Callable[[], object]) -> QToolButton:
    made = QToolButton()
    made.setText(name)
    made.setIcon(icon(name.lower()))
    made.setIconSize(QSize(22, 22))
    made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    made.setFixedSize(68, 58)
    made.setCheckable(True)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    made.clicked.connect(lambda: action())
    return made
