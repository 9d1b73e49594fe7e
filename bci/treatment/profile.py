"""A person's calibrated stimulation levels."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen, Stored
from bci.signals import ProtocolName


class Levels(Frozen):
    """One channel's amplitude, and the two pulse widths found at it.

    On a nerve they are just felt and strong but comfortable; on the pain channel,
    non-painful and painful.
    """

    amplitude_ma: float = Field(ge=0.5, multiple_of=0.5)
    low_width_us: int = Field(ge=10)
    high_width_us: int = Field(ge=10)
    felt_at: str = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low_width_us > self.high_width_us:
            raise ValueError("the low width is above the high width")
        return self


class Profile(Stored):
    """What a calibration found for one person."""

    FORMAT = "pain-bci profile"

    subject: str
    protocol: ProtocolName
    measured_on: date
    frequency_hz: float  # the levels hold at this pulse rate and no higher
    tibial: Levels
    peroneal: Levels
    pain: Levels | None = None
    recordings: tuple[str, ...] = ()  # relative to the person's folder
    simulated: bool = False  # such levels never arm a real stimulator
