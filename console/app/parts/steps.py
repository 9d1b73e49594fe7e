"""Where a procedure stands among its steps."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QBoxLayout, QWidget

from console.app.parts import theme
from console.app.parts.widgets import empty, plain_label, tint


class Steps(QWidget):
    """It runs along `box`, which is a row or a column."""

    def __init__(self, box: QBoxLayout) -> None:
        super().__init__()
        self.setLayout(box)
        self._box = box

    def show_steps(self, names: Sequence[str], current: str) -> None:
        """All before `current` are done. So are all, if it is none of them."""
        empty(self._box)
        at = names.index(current) if current in names else len(names)
        for index, name in enumerate(names):
            sign, colour = ("✓", theme.GREEN) if index < at else ("○", theme.FAINT)
            if index == at:
                sign, colour = "●", theme.BLUE
            self._box.addWidget(tint(plain_label(f"{sign} {name}"), colour))
