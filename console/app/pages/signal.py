"""The signals as the cap is fitted, and what to do about each bad channel."""

from collections.abc import Callable

from PyQt6.QtWidgets import QSizePolicy

from bci.errors import InputError
from bci.sensing.advice import advice
from bci.sensing.channels import find_channels, modern
from bci.sensing.montage import main_channels
from bci.settings import Settings
from calibration.fitting.montage import montage_note
from console.app.parts import theme
from console.app.parts.view import View
from console.app.parts.widgets import Panel, column, holder, plain_label, row, scrolling, tint
from console.app.parts.wording import for_window
from console.app.plots.eeg import EegPanel
from console.app.plots.head import HeadMap
from console.app.plots.spectrum import SPECTRUM_S, Spectrum
from console.app.plots.timeline import History, SkinStrip, recent_skin
from devices.inputs.sensors import Sensors

JUDGE_EVERY = 3  # of the slow frames: about twice a second


class SignalView(View):
    def __init__(self, sensors: Sensors, settings: Settings, now_s: Callable[[], float]) -> None:
        super().__init__()
        self._sensors, self._now_s, self._slow_frames = sensors, now_s, 0
        self._wanted = main_channels(settings.decoding, sensors.eeg.channels if sensors.eeg else ())
        self.advice, self.skin = plain_label(wrap=True), SkinStrip()
        if sensors.sc is None:
            self.skin.hide()
        to_do = Panel("What to do")
        lacks = plain_label(
            montage_note(sensors.eeg.channels) if sensors.eeg else "", "small", wrap=True
        )
        to_do.body.addWidget(scrolling(column(self.advice, lacks, None)), stretch=1)
        whole, middle, right = row(), column(), column()
        if eeg := sensors.eeg:
            there = {modern(name) for name in eeg.channels}
            decoded = [name for name in self._wanted if modern(name) in there]
            self.eeg = EegPanel(eeg.channels, eeg.rate_hz, decoded)
            self.head, self.spectrum = HeadMap(eeg.channels, decoded), Spectrum(eeg.rate_hz)
            cap = Panel("Cap")
            cap.top.addWidget(plain_label("nose up, ● in use", "small"))
            cap.body.addWidget(self.head, stretch=1)
            whole.addWidget(self.eeg, stretch=7)
            middle.addWidget(cap, stretch=5)
            right.addWidget(self.spectrum, stretch=1)
        middle.addWidget(to_do, stretch=3)
        right.addWidget(self.skin, stretch=1)
        for part, share in ((holder(middle), 6), (holder(right), 5)):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            whole.addWidget(part, stretch=share)
        self.setLayout(whole)

    def draw(self, everything: bool) -> None:
        sensors, now_s = self._sensors, self._now_s()
        if sensors.eeg:
            self.eeg.pull(sensors.eeg.ring)
            self.eeg.draw(now_s, ())
        if not everything:
            return
        if sensors.sc:
            self.skin.draw(History(now_s, recent_skin(sensors.sc, now_s), (), (), ()))
        if self._slow_frames % JUDGE_EVERY == 0:
            self._judge()
        self._slow_frames += 1

    def _judge(self) -> None:
        sensors = self._sensors
        bad = sensors.bad_channels() if sensors.eeg and sensors.eeg.fresh else {}
        if eeg := sensors.eeg:
            self.eeg.show_quality(bad, fresh=eeg.fresh)
            self.head.show_quality(bad, fresh=eeg.fresh)
            _, samples_uv = eeg.ring.latest(round(SPECTRUM_S * eeg.rate_hz))
            self.spectrum.draw(
                samples_uv if eeg.fresh else samples_uv[:0], [name in bad for name in eeg.channels]
            )
        lines = [*advice(bad), *self._other_troubles()]
        text = "\n".join(f"▲ {for_window(line)}" for line in lines)
        tint(self.advice, theme.AMBER if lines else theme.GREEN).setText(
            text or "✓ Nothing. The signal is good."
        )

    def _other_troubles(self) -> list[str]:
        """All that would bar a recording, beside bad channels."""
        sensors = self._sensors
        links = sensors.links().items()
        troubles = [f"{name}: {link.text.rstrip('.')}." for name, link in links if not link.ok]
        if sensors.eeg and sensors.eeg.fresh:
            troubles += sensors.problems(())
            try:
                find_channels(self._wanted, sensors.eeg.channels, "The EEG")
            except InputError as error:
                troubles.append(str(error))
        return troubles
