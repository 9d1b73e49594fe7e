"""The cap from above, with each electrode in the colour of its quality."""

from collections.abc import Mapping, Sequence
from functools import cache

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from bci.sensing.channels import modern
from console.app.parts import theme

MOST_NAMED = 40  # on a larger cap, the electrodes are dots
_BEHIND_THE_EARS = {"M1": "TP9", "M2": "TP10", "A1": "T9", "A2": "T10"}


@cache
def places() -> dict[str, tuple[float, float]]:
    """Right of and below the vertex, with the ring through Fpz and T7 at a distance of 1."""
    import mne

    layout = mne.channels.read_layout("EEG1005")
    flat = dict(zip(layout.names, layout.pos[:, :2], strict=True))
    centre, radius = flat["Cz"], flat["T8"][0] - flat["Cz"][0]
    found = {name: tuple((at - centre) * (1, -1) / radius) for name, at in flat.items()}
    return found | {name: found[near] for name, near in _BEHIND_THE_EARS.items()}


class HeadMap(QWidget):
    """A channel whose label names no place is left out."""

    def __init__(self, channels: Sequence[str], decoded: Sequence[str]) -> None:
        super().__init__()
        self.electrodes = {name: at for name in channels if (at := places().get(modern(name)))}
        self._decoded = {modern(name) for name in decoded}
        self._bad: Mapping[str, str] = {}
        self._fresh = False
        self.setMinimumSize(160, 160)

    def show_quality(self, bad: Mapping[str, str], *, fresh: bool) -> None:
        self._bad, self._fresh = bad, fresh
        self.update()

    def colour_of(self, name: str) -> str:
        return theme.FAINT if not self._fresh else theme.AMBER if name in self._bad else theme.GREEN

    def paintEvent(self, event: QPaintEvent | None) -> None:
        unit_px = min(self.width(), self.height()) / 2.75
        named = len(self.electrodes) <= MOST_NAMED
        dot_px = unit_px * (0.122 if named else 0.07)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2 + 0.06 * unit_px)
            _draw_head(painter, 1.22 * unit_px)
            font = painter.font()
            font.setPixelSize(max(7, round(0.82 * dot_px)))
            painter.setFont(font)
            for name, (right, down) in self.electrodes.items():
                centre = QPointF(right, down) * unit_px
                ink, filled = QColor(self.colour_of(name)), name in self._bad
                filled |= modern(name) in self._decoded
                painter.setPen(QPen(ink if filled else ink.darker(190), 1.2))
                painter.setBrush(ink if filled else QColor(theme.PANEL))
                painter.drawEllipse(centre, dot_px, dot_px)
                if named:
                    painter.setPen(QColor(theme.BACKGROUND) if filled else ink)
                    around = QRectF(centre.x() - 20, centre.y() - 10, 40, 20)
                    painter.drawText(around, Qt.AlignmentFlag.AlignCenter, name)
            if not self.electrodes:
                painter.setPen(QColor(theme.MUTED))
                painter.setFont(self.font())
                text = "No channel's label\nnames a place."
                painter.drawText(QRectF(-80, -20, 160, 40), Qt.AlignmentFlag.AlignCenter, text)


def _draw_head(painter: QPainter, radius_px: float) -> None:
    painter.setPen(QPen(QColor(theme.LINE), 2))
    painter.setBrush(QColor(theme.RAISED))
    nose = [(-0.14, -0.97), (0, -1.14), (0.14, -0.97)]
    painter.drawPolygon(*(QPointF(*point) * radius_px for point in nose))
    for side in (-1, 1):
        painter.drawEllipse(QPointF(side * radius_px, 0), 0.09 * radius_px, 0.2 * radius_px)
    painter.drawEllipse(QPointF(0, 0), radius_px, radius_px)
