"""The EEG's spectrum, in which mains hum and muscle show before they spoil a recording."""

import numpy as np
from scipy import signal

from bci.signals import Samples
from console.app.parts import theme
from console.app.parts.widgets import Panel, plain_label, tint
from console.app.plots.axes import add_curve, new_plot

HIGHEST_HZ = 70
SPECTRUM_S = 4.0


class Spectrum(Panel):
    """The mean of the good channels, and of the bad ones."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__("Spectrum, dB")
        self._rate_hz = rate_hz
        plot = new_plot(1, tick_s=1, left_px=30)
        plot.setRange(xRange=(0, HIGHEST_HZ), yRange=(-25, 45), padding=0)
        ticks = [(10, "10"), (30, "30"), (50, "50 Hz")]
        plot.getAxis("bottom").setTicks([ticks])
        plot.getAxis("left").setTicks([[(level, str(level)) for level in (-20, 0, 20, 40)]])
        self.good, self.bad = add_curve(plot, theme.GREEN), add_curve(plot, theme.AMBER)
        self.top.addWidget(tint(plain_label("good"), theme.GREEN))
        self.top.addWidget(tint(plain_label("bad"), theme.AMBER))
        self.body.addWidget(plot, stretch=1)

    def draw(self, samples_uv: Samples, is_bad: list[bool]) -> None:
        if len(samples_uv) < (second := round(self._rate_hz)):
            self.good.hide()
            self.bad.hide()
            return
        finite, bad = np.isfinite(samples_uv).all(axis=0), np.array(is_bad)
        frequencies_hz, power = signal.welch(
            np.where(finite, samples_uv, 0), self._rate_hz, nperseg=second, axis=0
        )
        shown = (frequencies_hz >= 1) & (frequencies_hz <= HIGHEST_HZ)
        for curve, chosen in ((self.good, finite & ~bad), (self.bad, finite & bad)):
            curve.setVisible(bool(chosen.any()))
            if chosen.any():
                level_db = 10 * np.log10(power[shown][:, chosen].mean(axis=1) + 1e-6)
                curve.setData(frequencies_hz[shown], level_db.clip(-24, 44), antialias=True)
