"""Scrolling EEG, with each channel's name and quality beside it."""

from collections.abc import Mapping, Sequence

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from bci import quality
from bci.channels import find_channels
from bci.signals import Floats, Samples
from bci.therapy import Wave
from console.windows import theme
from console.windows.plots import Bands, add_curve, faded, new_plot
from console.windows.traces import EEG_SPAN_S, EegTraces
from console.windows.widgets import Panel, plain_label, tint

MOST_LANES = 32
LANE_UV = (25, 50, 100, 200, 500)
_AXIS_PX = 22


class EegPanel(Panel):
    def __init__(self, channels: Sequence[str], rate_hz: float, decoded: Sequence[str]) -> None:
        super().__init__("EEG")
        picks = find_channels(decoded, channels, "The EEG")
        by_rank = sorted(range(len(channels)), key=lambda index: index not in picks)
        self._lanes, self._count = sorted(by_rank[:MOST_LANES]), len(channels)
        self.traces = EegTraces(len(self._lanes), rate_hz)
        self.names = _Names([(channels[index], index in picks) for index in self._lanes])
        plot = new_plot(EEG_SPAN_S, tick_s=2)
        plot.getAxis("bottom").setHeight(_AXIS_PX)
        plot.setYRange(-len(self._lanes) - 0.5, 0.5, padding=0)
        self.curves = [add_curve(plot, theme.FAINT) for _ in self._lanes]
        self._contacts = Bands(plot, faded(theme.VIOLET, 0.14))

        self.scale = QComboBox()
        for lane_uv in LANE_UV:
            self.scale.addItem(f"{lane_uv} µV a row", lane_uv)
        self.scale.setCurrentIndex(LANE_UV.index(100))
        band = "{:g} to {:g} Hz".format(*self.traces.band_hz)
        some = f", {MOST_LANES} of {self._count}" if self._count > MOST_LANES else ""
        self.top.insertWidget(1, plain_label(band + some, "muted"))
        self.top.addWidget(tint(plain_label("decoded" if picks else ""), theme.BLUE))
        self.top.addWidget(self.scale)
        row = QHBoxLayout()
        row.addWidget(self.names)
        row.addWidget(plot, stretch=1)
        self.body.addLayout(row, stretch=1)
        self.summary = plain_label(wrap=True)
        self.body.addWidget(self.summary)
        self._judged: tuple[Mapping[str, str], bool] | None = None

    def push(self, times_s: Floats, samples_uv: Samples) -> None:
        self.traces.push(times_s, samples_uv[:, self._lanes])

    def draw(self, now_s: float, waves: Sequence[Wave]) -> None:
        times_s, samples_uv = self.traces.latest()
        # Clipped, so that one wild channel cannot bury the others.
        rows = np.clip(samples_uv.T / self.scale.currentData(), -1, 1)
        times_s = times_s - now_s
        for lane, (curve, row) in enumerate(zip(self.curves, rows, strict=True)):
            curve.setData(times_s, row - (lane + 0.5), connect="finite", antialias=True)
        self._contacts.show([(wave.contact_s, wave.release_s) for wave in waves], now_s)

    def show_quality(self, bad: Mapping[str, str], *, fresh: bool = True) -> None:
        if (bad, fresh) == self._judged:
            return
        self._judged = bad, fresh
        self.names.bad = bad if fresh else {name: "none" for name, _ in self.names.lanes}
        self.names.update()
        for curve, (name, decoded) in zip(self.curves, self.names.lanes, strict=True):
            curve.setPen(theme.AMBER if name in bad else theme.BLUE if decoded else theme.FAINT)
        if not fresh:
            text = "▲ No EEG is arriving."
        elif bad:
            text = f"▲ {len(bad)} of {self._count} channels bad. {quality.describe(dict(bad))}"
        else:
            text = f"✓ All {self._count} channels are good."
        tint(self.summary, theme.GREEN if fresh and not bad else theme.AMBER).setText(text)


class _Names(QWidget):
    """In line with the plot's lanes, which have half a lane of room above and below."""

    def __init__(self, lanes: list[tuple[str, bool]]) -> None:
        super().__init__()
        self.lanes = lanes  # the name, and whether it is decoded
        self.bad: Mapping[str, str] = {}
        self.setFixedWidth(84)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        lane_px = (self.height() - _AXIS_PX) / (len(self.lanes) + 1)
        font = self.font()
        font.setPixelSize(max(7, min(12, int(lane_px) - 2)))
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
                painter.drawText(QRectF(46, top_px, 38, lane_px), left, cause or "✓")
