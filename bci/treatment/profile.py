"""A person's calibrated stimulation levels."""

import math
from datetime import date
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen, Stored, keep_earlier
from bci.settings import Settings
from bci.settings.outputs import StimulatorSettings
from bci.signals import ProtocolName
from bci.stimulation import SHORTEST_WIDTH_US

WEAKER = 0.9


class Levels(Frozen):
    """One channel's amplitude, and the two pulse widths found at it.

    On a nerve they are just felt and strong but comfortable; on the pain channel,
    non-painful and painful.
    """

    amplitude_ma: float = Field(ge=0.5, multiple_of=0.5)
    low_width_us: int = Field(ge=10)  # older profiles may be under SHORTEST_WIDTH_US
    high_width_us: int = Field(ge=10)
    felt_at: str = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low_width_us > self.high_width_us:
            raise ValueError("the low width is above the high width")
        return self

    def weaker(self) -> Self:
        """Both widths a tenth narrower. Once they can shrink no more, the amplitude falls."""
        if self.high_width_us <= SHORTEST_WIDTH_US:
            amplitude_ma = max(math.floor(2 * WEAKER * self.amplitude_ma) / 2, 0.5)
            return self.model_copy(update={"amplitude_ma": amplitude_ma})
        low_us, high_us = (
            min(width_us, max(math.floor(WEAKER * width_us), SHORTEST_WIDTH_US))
            for width_us in (self.low_width_us, self.high_width_us)
        )
        return self.model_copy(update={"low_width_us": low_us, "high_width_us": high_us})

    def at_most(self, other: Self) -> Self:
        names = ("amplitude_ma", "low_width_us", "high_width_us")
        least = {name: min(getattr(self, name), getattr(other, name)) for name in names}
        return self.model_copy(update=least)


class Profile(Stored):
    """What a calibration found for one person."""

    FORMAT = "pain-bci profile"
    VERSION = 2

    subject: str
    protocol: ProtocolName
    measured_on: date
    frequency_hz: float  # the levels hold at this pulse rate and no higher
    tibial: Levels
    peroneal: Levels
    pain: Levels | None = None
    recordings: tuple[str, ...] = ()  # relative to the person's folder
    simulated: bool = False  # such levels never arm a real stimulator
    stimulator: StimulatorSettings | None = None  # as it was set for the ramps, if that is known

    def measured_with(self, settings: Settings) -> bool:
        """At another pulse rate, or with the stimulator set otherwise, levels feel different."""
        same_rate = self.frequency_hz == settings.therapy.frequency_hz
        return same_rate and not settings.stimulator.changed_since(self.stimulator)

    def weaker(self) -> Self:
        """A weaker therapy on both nerves. Nothing makes it stronger but a new ramp."""
        nerves = {"tibial": self.tibial.weaker(), "peroneal": self.peroneal.weaker()}
        return self.model_copy(update=nerves)


def lower_stored_profile(path: Path, **ceilings: Levels) -> None:
    """Hold the stored levels of each named site to these, so that no later run is stronger."""
    stored = Profile.load(path)
    sites = (site for site in ceilings if getattr(stored, site))
    lowered = {site: getattr(stored, site).at_most(ceilings[site]) for site in sites}
    if (profile := stored.model_copy(update=lowered)) != stored:
        keep_earlier(path)
        profile.save(path)
