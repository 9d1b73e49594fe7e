"""The person's sensors together, and whether their signal can be trusted."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from bci import quality, units
from bci.channels import find_channels
from bci.settings import Settings
from devices.inputs.lsl_signals import open_eeg, open_sc
from devices.inputs.osc import OscSource
from devices.inputs.source import Link, Source

SETTLE_S = quality.WINDOW_S + 2


class Sensors:
    """Opens them, and waits for enough signal to judge. `eeg=False` goes without EEG."""

    def __init__(self, settings: Settings, *, eeg: bool = True, sc: bool = True) -> None:
        self.eeg: Source | None = None
        self.sc: Source | None = None
        with ExitStack() as stack:
            if sc and settings.sc.source != "none":
                opener = OscSource if settings.sc.source == "osc" else open_sc
                self.sc = stack.enter_context(opener(settings.sc))
            if eeg:
                self.eeg = stack.enter_context(open_eeg(settings.eeg))
            deadline_s = time.monotonic() + SETTLE_S
            while not self._settled() and time.monotonic() < deadline_s:
                time.sleep(0.02)
            self._held = stack.pop_all()

    @property
    def leading(self) -> Source | None:
        """The source whose samples drive the loop."""
        return self.eeg or self.sc

    def _settled(self) -> bool:
        source = self.leading
        return source is None or source.ring.count >= quality.WINDOW_S * source.rate_hz

    def bad_channels(self) -> dict[str, str]:
        """Each EEG channel that was bad in the last two seconds, with its cause."""
        if self.eeg is None or self.eeg.ring.count < 2:
            return {}
        _, samples = self.eeg.ring.latest(round(quality.WINDOW_S * self.eeg.rate_hz))
        return quality.bad_channels(samples, self.eeg.rate_hz, self.eeg.channels)

    def problem(self, channels: Sequence[str]) -> str:
        """Why no current may follow from the signal now, judged on these EEG channels; or ""."""
        if self.leading is None:
            return "There is no signal. Set sc.source."
        if not self.leading.fresh:
            name = "EEG" if self.eeg else "Skin conductance"
            return f"{name} is not fresh: {self.leading.link().text.rstrip('.')}."
        available = self.eeg.channels if self.eeg else ()
        judged = [available[index] for index in find_channels(channels, available, "The EEG")]
        if bad := {name: cause for name, cause in self.bad_channels().items() if name in judged}:
            return f"Bad EEG ({quality.describe(bad)}). Check those electrodes."
        return ""

    def problems(self, channels: Sequence[str]) -> list[str]:
        """For arming: `problem`, and amplitudes that suggest another unit."""
        judges = ((self.eeg, units.implausible_eeg), (self.sc, units.implausible_sc))
        verdicts = (
            judge(source.ring.latest(round(quality.WINDOW_S * source.rate_hz))[1])
            for source, judge in judges
            if source and source.fresh
        )
        return [problem for problem in (*verdicts, self.problem(channels)) if problem]

    def links(self) -> dict[str, Link]:
        sources = {"EEG": self.eeg, "Skin conductance": self.sc}
        return {name: source.link() for name, source in sources.items() if source}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()
