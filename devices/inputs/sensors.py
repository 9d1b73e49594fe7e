"""The person's sensors together, and whether their signal can be trusted."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from bci.sensing import quality, units
from bci.sensing.channels import find_channels
from bci.settings import Settings
from bci.signals import Floats, Samples
from devices.inputs.opening import open_eeg, open_sc
from devices.inputs.source import Link, Source

SETTLE_S = quality.WINDOW_S + 2


class Sensors:
    """Opens them, and waits for enough signal to judge. `eeg=False` goes without EEG."""

    def __init__(self, settings: Settings, *, eeg: bool = True, sc: bool = True) -> None:
        self.eeg: Source | None = None
        self.sc: Source | None = None
        with ExitStack() as stack:
            if sc and settings.sc.source != "none":
                self.sc = stack.enter_context(open_sc(settings))
            if eeg:
                self.eeg = stack.enter_context(open_eeg(settings))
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
        _, samples = _recent(self.eeg)
        return quality.bad_channels(samples, self.eeg.rate_hz, self.eeg.channels)

    def problem(self, channels: Sequence[str]) -> str:
        """Why no current may follow from the signal now, judged on these EEG channels; or ""."""
        if self.leading is None:
            return "There is no signal. Set sc.source."
        if problem := self.leading.problem():
            name = "EEG" if self.eeg else "Skin conductance"
            state = "cannot be decoded" if self.leading.fresh else "is not fresh"
            return f"{name} {state}: {problem.rstrip('.')}."
        available = self.eeg.channels if self.eeg else ()
        judged = [available[index] for index in find_channels(channels, available, "The EEG")]
        if bad := {name: cause for name, cause in self.bad_channels().items() if name in judged}:
            return quality.complaint(bad)
        return ""

    def problems(self, channels: Sequence[str], *, sc: bool = True) -> list[str]:
        """For arming: `problem`, and what would keep a fresh signal from ever being decoded."""
        problems: list[str | None] = []
        if self.eeg and self.eeg.fresh:
            problems.append(units.implausible_eeg(_recent(self.eeg)[1], self.eeg.read_as))
        if sc and self.sc and self.sc.fresh:
            problems.append(units.implausible_sc(_recent(self.sc)[1], self.sc.read_as))
        return [problem for problem in (*problems, self.problem(channels)) if problem]

    def links(self) -> dict[str, Link]:
        sources = {"EEG": self.eeg, "Skin conductance": self.sc}
        return {name: source.link() for name, source in sources.items() if source}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()


def _recent(source: Source) -> tuple[Floats, Samples]:
    return source.ring.latest(round(quality.WINDOW_S * source.rate_hz))
