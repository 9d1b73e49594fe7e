"""The console on a recording. It holds no session, so it has nothing to arm."""

from bisect import bisect_right
from collections.abc import Sequence
from time import monotonic
from typing import TypeVar

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QSlider, QStyle

from bci.base.wording import printable
from bci.engine import Step
from bci.model import Model
from bci.records.record import Event
from bci.sensing import quality
from bci.settings import Settings
from bci.signals import Floats, Marker, Recording, Samples, Signal
from bci.treatment.therapy import Wave
from bci.treatment.trials import BLOCK_S
from calibration.replay import span_s
from console.app.pages.console import Console
from console.app.parts.sidebar import EventPanel
from console.app.parts.widgets import button, clock_text
from console.app.plots.eeg import EegPanel
from console.app.plots.timeline import SPAN_S, History, MarkerStrip, ProbabilityStrip, SkinStrip
from console.app.plots.traces import EEG_SPAN_S

SPEEDS = (0.25, 0.5, 1, 2, 4, 8, 16)
_TICKS_A_SECOND = 10
Timed = TypeVar("Timed", Step, Marker, Event)


class ReplayView(Console):
    def __init__(
        self, recording: Recording, model: Model, settings: Settings, steps: Sequence[Step]
    ) -> None:
        self._start_s, self._end_s = span_s(recording)
        eeg, sc = recording.eeg, recording.sc
        decoded = model.eeg.channels if model.eeg else ()
        panel = EegPanel(eeg.channels, eeg.rate_hz, decoded) if eeg else None
        strips = [MarkerStrip(model), *([SkinStrip()] if sc else []), ProbabilityStrip(model)]
        super().__init__("Replay", self._start_s, panel, strips)
        self._eeg, self._sc = eeg and _Reel(eeg), sc and _Reel(sc)
        self._steps, self._markers = steps, sorted(recording.markers)
        self._therapy = settings.therapy
        triggers_s = [step.time_s for step in steps if step.triggered]
        events = [
            Event(at_s, "therapy", f"Therapy {n}", {}) for n, at_s in enumerate(triggers_s, 1)
        ]
        events += [
            Event(marker.time_s, "marker", f"Marker: {printable(marker.text)}", {})
            for marker in self._markers
        ]
        self._events = sorted(events, key=lambda event: event.time_s)
        name = printable(recording.name, 120).replace("_", "_\N{ZERO WIDTH SPACE}")  # to wrap
        self.note.setText(name)

        self.play_button = button("", lambda: self.play(not self.playing), "primary")
        self.play_button.setFixedWidth(90)
        self.speed = QComboBox()
        for speed in SPEEDS:
            self.speed.addItem(f"{speed:g}\N{MULTIPLICATION SIGN} speed", speed)
        self.speed.setCurrentIndex(SPEEDS.index(1))
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(round((self._end_s - self._start_s) * _TICKS_A_SECOND))
        self.slider.setSingleStep(_TICKS_A_SECOND)
        self.slider.setPageStep(10 * _TICKS_A_SECOND)
        self.slider.valueChanged.connect(self._on_slider)
        controls = QHBoxLayout()
        for control in (self.play_button, self.speed, self.slider):
            controls.addWidget(control)
        self.page.addLayout(controls)
        self.slider.setFocus()
        self.seek(self._start_s)
        self.play(True)

    def play(self, playing: bool) -> None:
        if playing and self.time_s >= self._end_s:
            self.seek(self._start_s)
        self.playing, self._clock_s = playing, monotonic()
        self.play_button.setText("&Pause" if playing else "&Play")

    @property
    def keys_stop(self) -> bool:
        return True

    def state(self) -> tuple[None, str]:
        return None, "This window cannot arm, and no current flows. STOP pauses."

    def stop(self) -> None:
        self.play(False)

    def seek(self, time_s: float) -> None:
        self.time_s, self._drawn_s = min(time_s, self._end_s), -np.inf

    def draw(self, everything: bool) -> None:
        earlier_s, self._clock_s = self._clock_s, monotonic()
        if self.playing and not self.slider.isSliderDown():
            self.time_s += (self._clock_s - earlier_s) * self.speed.currentData()
            if self.time_s >= self._end_s:
                self.time_s = self._end_s
                self.play(False)
        now_s, since_s = self.time_s, self._drawn_s
        self._drawn_s = now_s
        steps = _between(self._steps, now_s - SPAN_S - BLOCK_S, now_s)
        waves = [Wave.starting(step.time_s, self._therapy) for step in steps if step.triggered]
        if since_s == -np.inf:
            self.log.text.clear()
            if self.eeg:
                self.eeg.clear()
        self.log.add(_between(self._events, since_s, now_s)[-EventPanel.MOST_LINES :])
        if self.eeg and self._eeg:
            self.eeg.push(*self._eeg.between(max(since_s, now_s - EEG_SPAN_S - 2), now_s))
            self.eeg.draw(now_s, waves)
        if everything or since_s == -np.inf or self.speed.currentData() > 1:
            sc = self._sc.between(now_s - SPAN_S, now_s) if self._sc else None
            markers = _between(self._markers, now_s - SPAN_S - BLOCK_S, now_s)
            self.timeline.draw(History(now_s, sc, steps, waves, markers))
            self._show_position()
        if everything:
            self._show_quality()

    def _on_slider(self, ticks: int) -> None:
        self.seek(self._start_s + ticks / _TICKS_A_SECOND)

    def _show_position(self) -> None:
        played_s, length_s = self.time_s - self._start_s, self._end_s - self._start_s
        self.clock.setText(f"{clock_text(played_s)} of {clock_text(length_s)}")
        self.slider.blockSignals(True)
        self.slider.setValue(round(played_s * _TICKS_A_SECOND))
        self.slider.blockSignals(False)

    def _show_quality(self) -> None:
        if self.eeg and self._eeg:
            until_s = max(self.time_s, self._start_s + quality.WINDOW_S)
            _, samples = self._eeg.between(until_s - quality.WINDOW_S, until_s)
            signal, fresh = self._eeg.signal, len(samples) > 1
            bad = quality.bad_channels(samples, signal.rate_hz, signal.channels) if fresh else {}
            self.eeg.show_quality(bad, fresh=fresh)


def _between(items: Sequence[Timed], after_s: float, until_s: float) -> Sequence[Timed]:
    first, last = (
        bisect_right(items, at, key=lambda item: item.time_s) for at in (after_s, until_s)
    )
    return items[first:last]


class _Reel:
    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self._reached_s = np.maximum.accumulate(signal.times_s)  # stamps may step back

    def between(self, after_s: float, until_s: float) -> tuple[Floats, Samples]:
        part = slice(*np.searchsorted(self._reached_s, (after_s, until_s), "right"))
        return self.signal.times_s[part], self.signal.samples[part]


class _Slider(QSlider):
    """A click goes to the place clicked, as in any player."""

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            x_px = round(event.position().x())
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), x_px, self.width()))
        super().mousePressEvent(event)
