"""What the console's plots share. Time runs up to 0, so that the axes are drawn only once."""

from collections.abc import Iterable
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPainterPath
from PyQt6.QtWidgets import QGraphicsPathItem

from console.app.parts import theme

AXIS_PX = 22
Span = tuple[float, float]


def new_plot(span_s: float, tick_s: int | None = None, left_px: int = 0) -> Any:
    """A `PlotWidget` that neither the mouse nor the keys can move."""
    plot = pg.PlotWidget(background=theme.PANEL, enableMenu=False)
    plot.setInteractive(False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.hideButtons()
    plot.setRange(xRange=(-span_s, 0), yRange=(0, 1), padding=0)
    for side, shown in (("left", left_px), ("bottom", tick_s)):
        axis = plot.getAxis(side)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(maxTickLevel=0, tickLength=3)
        plot.showAxis(side, bool(shown))
    plot.getAxis("left").setWidth(left_px)
    plot.getAxis("bottom").setHeight(AXIS_PX if tick_s else 0)
    if tick_s:
        ticks = [(time_s, f"{time_s} s") for time_s in range(-tick_s, -int(span_s), -tick_s)]
        plot.getAxis("bottom").setTicks([ticks])
    return plot


def add_curve(plot: Any, colour: str) -> Any:
    curve = pg.PlotCurveItem(pen=pg.mkPen(colour), antialias=True, connect="finite")
    plot.addItem(curve, ignoreBounds=True)
    return curve


def faded(colour: str, opacity: float) -> QColor:
    made = QColor(colour)
    made.setAlphaF(opacity)
    return made


WAVE_SHADE = faded(theme.VIOLET, 0.14)


class Bands:
    """Stretches of time, shaded behind the curves."""

    def __init__(self, plot: Any, colour: QColor) -> None:
        self._plot = plot
        self._item = QGraphicsPathItem()
        self._item.setPen(pg.mkPen(None))
        self._item.setBrush(colour)
        self._item.setZValue(-1)
        plot.addItem(self._item, ignoreBounds=True)

    def show(self, spans_s: Iterable[Span], now_s: float) -> None:
        low, high = self._plot.viewRange()[1]
        path = QPainterPath()
        for start_s, end_s in spans_s:
            path.addRect(start_s - now_s, low, end_s - start_s, high - low)
        self._item.setPath(path)
