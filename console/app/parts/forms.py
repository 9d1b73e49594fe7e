"""Fields that several forms share."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QComboBox, QLayout, QLineEdit, QWidget

from console.app.parts.widgets import column, plain_label

Value = TypeVar("Value")


def field(title: str, editor: QWidget | QLayout) -> QLayout:
    return column(plain_label(title, "muted"), editor, gap_px=4)


def text_line(hint: str = "", text: str = "") -> QLineEdit:
    line = QLineEdit(text)
    line.setPlaceholderText(hint)
    return line


class Options(QComboBox, Generic[Value]):
    """A list to choose from, given as each value with its words."""

    def __init__(self, options: Mapping[Value, str], chosen: Value | None = None) -> None:
        super().__init__()
        self._values = list(options)
        self.addItems(options.values())
        self.setCurrentIndex(self._values.index(chosen) if chosen in self._values else 0)

    @property
    def value(self) -> Value:
        return self._values[self.currentIndex()]

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling through a form must not change what it passes over."""
        if event:
            event.ignore()
