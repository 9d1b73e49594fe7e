"""The recent past: markers, skin conductance, probabilities and pulses, on one time axis."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QVBoxLayout, QWidget

from bci.base.wording import printable
from bci.engine import Step
from bci.model import Model
from bci.settings import Settings
from bci.signals import TRIAL_END, Floats, Marker, Samples
from bci.stimulation import Pulse
from bci.treatment.therapy import Wave
from calibration.labels import find_trials
from console.app.parts import theme
from console.app.parts.widgets import Panel, plain_label, tint
from console.app.plots.axes import WAVE_SHADE, Bands, add_curve, faded, new_plot
from devices.inputs.source import Source

SPAN_S = 45.0
MOST_POINTS = 600
_LEFT_PX = 44


class History(NamedTuple):
    """What happened in the `SPAN_S` up to `now_s`; a little more does no harm."""

    now_s: float
    sc: tuple[Floats, Samples] | None
    steps: Sequence[Step]
    waves: Sequence[Wave]
    markers: Sequence[Marker]
    pulses: Sequence[tuple[float, Pulse]] = ()


def recent_skin(source: Source, now_s: float) -> tuple[Floats, Samples]:
    times_s, samples = source.ring.latest(round(SPAN_S * max(source.rate_hz, 50)))
    shown = times_s > now_s - SPAN_S - 1
    return times_s[shown], samples[shown]


class Strip(Panel):
    """One plot, shaded where the water was on the feet."""

    def __init__(self, heading: str) -> None:
        super().__init__(heading)
        self.plot = new_plot(SPAN_S, tick_s=10, left_px=_LEFT_PX)
        self.plot.setMinimumHeight(22)
        self.body.setContentsMargins(12, 6, 12, 4)
        self.body.setSpacing(0)
        self.body.addWidget(self.plot, stretch=1)
        self._contacts = Bands(self.plot, WAVE_SHADE)

    def legend(self, text: str, colour: str) -> QLabel:
        self.top.addWidget(label := tint(plain_label(text), colour))
        return label

    def draw(self, history: History) -> None:
        spans_s = [(wave.contact_s, wave.release_s) for wave in history.waves]
        self._contacts.show(spans_s, history.now_s)


class MarkerStrip(Strip):
    MOST_TEXTS = 12

    def __init__(self, model: Model) -> None:
        super().__init__("Trials")
        self._model = model
        self.plot.setFixedHeight(22)
        self.plot.getAxis("left").setTicks([])
        self.legend("■ pain", theme.AMBER)
        self.legend("■ wave", theme.VIOLET)
        self._pain = Bands(self.plot, faded(theme.AMBER, 0.3))
        self._others = Bands(self.plot, faded(theme.MUTED, 0.14))
        self._ticks = add_curve(self.plot, theme.MUTED)
        self.texts = [
            pg.TextItem(anchor=(0, 0.5), color=theme.TEXT) for _ in range(self.MOST_TEXTS)
        ]
        for text in self.texts:
            self.plot.addItem(text, ignoreBounds=True)

    def draw(self, history: History) -> None:
        super().draw(history)
        model = self._model
        trials = find_trials(history.markers, model.protocol, model.labels, model.brief)
        for bands, pain in ((self._pain, True), (self._others, False)):
            spans_s = [(at, at + length) for at, length, kind in trials if (kind == "pain") == pain]
            bands.show(spans_s, history.now_s)
        since_s = history.now_s - SPAN_S
        markers = [m for m in history.markers if m.time_s > since_s and m.text != TRIAL_END]
        times_s = np.array([marker.time_s for marker in markers]) - history.now_s
        self._ticks.setData(times_s.repeat(2), np.tile([0, 1], len(markers)), connect="pairs")
        unnamed = iter(markers)
        free_s, pixel_s = -math.inf, SPAN_S / max(1, self.plot.width() - _LEFT_PX)
        for text in self.texts:
            marker = next((marker for marker in unnamed if marker.time_s >= free_s), None)
            text.setVisible(marker is not None)
            if marker:
                text.setPlainText(printable(marker.text, 14))
                text.setPos(marker.time_s - history.now_s, 0.5)
                free_s = marker.time_s + text.textItem.boundingRect().width() * pixel_s


class SkinStrip(Strip):
    def __init__(self) -> None:
        super().__init__("Skin conductance, µS")
        self.value = self.legend("", theme.GREEN)
        self.curve = add_curve(self.plot, theme.GREEN)

    def draw(self, history: History) -> None:
        assert history.sc is not None
        times_s, samples = history.sc
        every = max(1, len(times_s) // MOST_POINTS)
        times_s, values_us = times_s[::every] - history.now_s, samples[::every, 0]
        self.curve.setData(times_s, values_us, connect="finite", antialias=True)
        known = np.isfinite(values_us) & (times_s > -SPAN_S)
        if known.any():  # in steps, so that the axis keeps still
            low, high = (float(extreme(values_us[known])) for extreme in (np.min, np.max))
            limits = math.floor(2 * low - 0.1) / 2, math.ceil(2 * high + 0.1) / 2
            self.plot.setYRange(*limits, padding=0.08)
        current = known.any() and times_s[known][-1] > -2
        self.value.setText(f"{values_us[known][-1]:.2f}" if current else "no value")
        super().draw(history)


class ProbabilityStrip(Strip):
    def __init__(self, model: Model) -> None:
        super().__init__("Pain")
        self.plot.setYRange(0, 1, padding=0.07)
        self.plot.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self.plot.addLine(
            y=model.threshold,
            pen=pg.mkPen(theme.AMBER, style=Qt.PenStyle.DashLine),
            label=f"threshold {model.threshold:.3g}",
            labelOpts={
                "position": 0,
                "anchors": [(0, 1.1)] * 2,
                "color": theme.AMBER,
                "fill": faded(theme.PANEL, 0.85),
            },
        ).setZValue(1)
        self.lines: dict[str, tuple[str, Any, QLabel]] = {}
        for field, name, colour, decoded in (
            ("p_eeg", "EEG", theme.BLUE, model.eeg),
            ("p_sc", "Skin", theme.GREEN, model.sc),
            ("p_fused", "Overall", theme.TEXT, model),
        ):
            if decoded:
                self.lines[field] = name, add_curve(self.plot, colour), self.legend("", colour)
                self.lines[field][2].setMinimumWidth(len(name) * 7 + 34)
        self.lines["p_fused"][1].setPen(theme.TEXT, width=2)
        self.triggers = pg.ScatterPlotItem(symbol="o", size=10, pen=None, brush=theme.AMBER)
        self.triggers.setZValue(2)
        self.plot.addItem(self.triggers, ignoreBounds=True)

    def draw(self, history: History) -> None:
        super().draw(history)
        times_s = np.array([step.time_s for step in history.steps]) - history.now_s
        for field, (name, curve, label) in self.lines.items():
            values = np.array([getattr(step, field) for step in history.steps], float)
            curve.setData(times_s, values, connect="finite", antialias=True)
            known = len(values) and np.isfinite(values[-1])
            label.setText(f"{name} {values[-1]:.2f}" if known else f"{name} —")
        fired = [step for step in history.steps if step.triggered]
        self.triggers.setData(
            [step.time_s - history.now_s for step in fired], [step.p_fused or 0 for step in fired]
        )


class PulseStrip(Strip):
    """The pulses that were sent, not those that were planned."""

    def __init__(self, settings: Settings, widest_us: int) -> None:
        super().__init__("Pulse width, µs")
        self.plot.setYRange(0, widest_us, padding=0.1)
        self.plot.getAxis("left").setTicks([[(0, "0"), (widest_us, str(widest_us))]])
        self._apart_s = max(0.5, 2 / settings.therapy.frequency_hz)
        wiring = settings.stimulator
        self.curves, self._legends = {}, {}
        for channel, name, colour in (
            (wiring.tibial_channel, "Tibial", theme.VIOLET),
            (wiring.peroneal_channel, "Peroneal", theme.TEXT),
            (wiring.pain_channel, "Pain", theme.AMBER),
        ):
            self.curves[channel] = add_curve(self.plot, colour)
            self._legends[channel] = self.legend(name, colour)
        self._legends[wiring.pain_channel].hide()  # until it is used

    def draw(self, history: History) -> None:
        super().draw(history)
        for channel, curve in self.curves.items():
            pulses = [each for each in history.pulses if each[1].channel == channel]
            times_s = np.array([time_s for time_s, _ in pulses]) - history.now_s
            widths_us = np.array([pulse.width_us for _, pulse in pulses], float)
            # Each train rises from zero and falls to it.
            starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > self._apart_s)
            ends = np.flatnonzero(np.diff(times_s, append=np.inf) > self._apart_s)
            places, edges_s = np.r_[ends + 1, starts], times_s[np.r_[ends, starts]]
            curve.setData(
                np.insert(times_s, places, edges_s), np.insert(widths_us, places, 0), antialias=True
            )
            if pulses:
                self._legends[channel].show()


class Timeline(QWidget):
    def __init__(self, strips: Sequence[Strip]) -> None:
        super().__init__()
        self.strips = strips
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(6)
        for strip in strips:
            strip.plot.showAxis("bottom", strip is strips[-1])  # one time axis serves them all
            column.addWidget(
                strip, {MarkerStrip: 0, ProbabilityStrip: 3, PulseStrip: 3}.get(type(strip), 2)
            )

    def draw(self, history: History) -> None:
        for strip in self.strips:
            strip.draw(history)
