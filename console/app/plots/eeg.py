"""Scrolling EEG, with each channel's name and quality beside it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PyQt6.QtWidgets import QComboBox, QGridLayout, QWidget

from bci.sensing import quality
from bci.sensing.channels import find_channels
from bci.sensing.ring import RingBuffer
from bci.signals import Floats, Samples
from bci.treatment.therapy import Wave
from console.app.parts import theme
from console.app.parts.widgets import Panel, plain_label, tint
from console.app.plots.axes import AXIS_PX, WAVE_SHADE, new_plot
from console.app.plots.traces import EEG_SPAN_S, EegTraces, masked

MOST_LANES = 32
LANE_UV = (25, 50, 100, 200, 500)


class EegPanel(Panel):
    """The lanes have half a lane of room above and below."""

    def __init__(self, channels: Sequence[str], rate_hz: float, decoded: Sequence[str]) -> None:
        super().__init__("EEG")
        picks = find_channels(decoded, channels, "The EEG")
        by_rank = sorted(range(len(channels)), key=lambda index: index not in picks)
        self._lanes, self._count = sorted(by_rank[:MOST_LANES]), len(channels)
        self._rate_hz, self._position = rate_hz, 0
        self._judged: tuple[Mapping[str, str], bool] | None = None
        self.traces = EegTraces(len(self._lanes), rate_hz)
        self.names = _Names([(channels[index], index in picks) for index in self._lanes])
        self.paper, axis = _Paper(), new_plot(EEG_SPAN_S, tick_s=2)
        axis.setFixedHeight(AXIS_PX + 2)

        self.scale = QComboBox()
        for lane_uv in LANE_UV:
            self.scale.addItem(f"{lane_uv} µV a row", lane_uv)
        self.scale.setCurrentIndex(LANE_UV.index(100))
        self.scale.currentIndexChanged.connect(self.paper.wipe)
        self.scale.setStyleSheet("QComboBox { padding: 1px 8px; }")
        self.scale.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.paper.setToolTip("Shown from {:g} to {:g} Hz".format(*self.traces.band_hz))
        some = f"{MOST_LANES} of {self._count}" if self._count > MOST_LANES else ""
        self.top.insertWidget(1, plain_label(some, "muted"))
        self.top.addWidget(tint(plain_label("■ in use" if picks else ""), theme.BLUE))
        self.top.addWidget(self.scale)
        grid = QGridLayout()
        grid.setSpacing(0)
        grid.addWidget(self.names, 0, 0)
        grid.addWidget(self.paper, 0, 1)
        grid.addWidget(axis, 1, 1)
        self.body.addLayout(grid, stretch=1)
        self.summary = plain_label(wrap=True)
        self.body.addWidget(self.summary)
        self.show_quality({})

    def push(self, times_s: Floats, samples_uv: Samples) -> None:
        self.traces.push(times_s, samples_uv[:, self._lanes])

    def pull(self, ring: RingBuffer, hidden: Sequence[Wave] = ()) -> None:
        """Take what is new in a live signal. After a stall, skip what has scrolled out of sight."""
        position = max(self._position, ring.count - round(EEG_SPAN_S * self._rate_hz))
        times_s, samples_uv = ring.since(position)
        self._position = position + len(times_s)
        self.push(times_s, masked(times_s, samples_uv, hidden))

    def clear(self) -> None:
        self.traces.clear()
        self.paper.wipe()

    def draw(self, now_s: float, waves: Sequence[Wave]) -> None:
        times_s, samples_uv = self.traces.latest()
        self.paper.advance(now_s, times_s, samples_uv / self.scale.currentData(), waves)

    def show_quality(self, bad: Mapping[str, str], *, fresh: bool = True) -> None:
        if (bad, fresh) == self._judged:
            return
        self._judged = bad, fresh
        self.names.bad = bad if fresh else {name: "none" for name, _ in self.names.lanes}
        self.names.update()
        self.paper.inks = [
            QColor(theme.AMBER if name in bad else theme.BLUE if decoded else theme.FAINT)
            for name, decoded in self.names.lanes
        ]
        self.paper.wipe()
        if not fresh:
            text = "▲ No EEG is arriving."
        elif bad:
            text = f"▲ {len(bad)} of {self._count} channels bad. {quality.describe(dict(bad))}"
        else:
            text = f"✓ All {self._count} channels are good."
        tint(self.summary, theme.GREEN if fresh and not bad else theme.AMBER).setText(text)


class _Paper(QWidget):
    """A strip chart: the picture moves left, and only what is new is drawn.

    Qt holds the interpreter's lock as it draws, so whole curves at each frame would delay pulses.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.inks: list[QColor] = []
        self._picture, self._left_px, self._done_px = QPixmap(), 0, -math.inf

    def wipe(self) -> None:
        self._done_px = -math.inf

    def advance(self, now_s: float, times_s: Floats, rows: Samples, waves: Sequence[Wave]) -> None:
        """`rows` is in lanes. Pixels count from time 0, so that old and new drawing line up."""
        if (size := self.size() * self.devicePixelRatio()) != self._picture.size():
            self._picture = QPixmap(size)
            self.wipe()
        if size.isEmpty():
            return
        width, height = size.width(), size.height()
        second_px, lane_px = width / EEG_SPAN_S, height / (len(self.inks) + 1)
        left_px = round(now_s * second_px) - width
        new_px = int(max(0, self._done_px - left_px))
        if new_px:
            self._picture.scroll(self._left_px - left_px, 0, self._picture.rect())
        xs = times_s * second_px - left_px
        first = max(0, int(np.searchsorted(xs, new_px)) - 2)
        # Clipped, so that one wild channel cannot bury the others.
        ys = (np.arange(len(self.inks)) + 1 - rows[first:].clip(-1, 1)) * lane_px
        ys[::2] += 0.01  # Qt leaves out a line that has no height at all
        with QPainter(self._picture) as painter:
            painter.setClipRect(QRect(new_px, 0, width, height))
            painter.fillRect(self._picture.rect(), QColor(theme.PANEL))
            for wave in waves:
                start, end = (
                    at_s * second_px - left_px for at_s in (wave.contact_s, wave.release_s)
                )
                painter.fillRect(QRectF(start, 0, end - start, height), WAVE_SHADE)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for ink, lane in zip(self.inks, ys.T, strict=True):
                painter.setPen(ink)
                painter.drawPath(pg.arrayToQPath(xs[first:], lane, connect="finite"))
        self._left_px = left_px
        self._done_px = left_px + min(xs[-1], width) - 2 if len(xs) else -math.inf
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if self._picture.isNull():
                painter.fillRect(self.rect(), QColor(theme.PANEL))
            painter.drawPixmap(self.rect(), self._picture)


class _Names(QWidget):
    def __init__(self, lanes: list[tuple[str, bool]]) -> None:
        super().__init__()
        self.lanes = lanes  # the name, and whether it is decoded
        self.bad: Mapping[str, str] = {}
        self.setFixedWidth(100)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        lane_px = self.height() / (len(self.lanes) + 1)
        font = self.font()
        font.setPixelSize(max(7, min(12, int(lane_px) - 1)))
        left = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            for lane, (name, decoded) in enumerate(self.lanes):
                top_px, cause = (lane + 0.5) * lane_px, self.bad.get(name)
                font.setBold(decoded)
                painter.setFont(font)
                painter.setPen(QColor(theme.BLUE if decoded else theme.MUTED))
                short = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideLeft, 42)
                painter.drawText(QRectF(0, top_px, 44, lane_px), left, short)
                font.setBold(False)
                painter.setFont(font)
                painter.setPen(QColor(theme.AMBER if cause else theme.GREEN))
                painter.drawText(QRectF(46, top_px, 54, lane_px), left, cause or "✓")
