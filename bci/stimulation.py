"""Pulses, trains, and the interface of the device that delivers them."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bci.errors import PainBciError


class Pulse(NamedTuple):
    """Two phases of one width, at plus and minus one amplitude: balanced by construction."""

    channel: int
    amplitude_ma: float
    width_us: int

    @property
    def charge_uc(self) -> float:
        return self.amplitude_ma * self.width_us / 1000


@dataclass(frozen=True)
class Train:
    """Evenly spaced pulses of one amplitude on one channel."""

    channel: int
    amplitude_ma: float
    frequency_hz: float
    widths_us: tuple[int, ...]

    @classmethod
    def steady(cls, pulse: Pulse, frequency_hz: float, duration_s: float) -> "Train":
        widths_us = (pulse.width_us,) * round(duration_s * frequency_hz)
        return cls(pulse.channel, pulse.amplitude_ma, frequency_hz, widths_us)

    @property
    def duration_s(self) -> float:
        return len(self.widths_us) / self.frequency_hz

    @property
    def strongest(self) -> Pulse:
        return Pulse(self.channel, self.amplitude_ma, max(self.widths_us))

    @property
    def dose_mc(self) -> float:
        return self.amplitude_ma * sum(self.widths_us) / 1e6


class StimulatorError(PainBciError):
    """The stimulator cannot be reached or trusted."""


class Identity(NamedTuple):
    description: str
    simulated: bool


class Stimulator(Protocol):
    """A device that gives one pulse a command, and so falls silent when its host does.

    Only the gate calls it, from one thread at a time. Every call returns within a
    bounded time or raises `StimulatorError`.
    """

    def connect(self) -> Identity:
        """Take sole ownership, afresh, and see that the device answers."""

    def power_on(self) -> None: ...

    def pulse(self, pulse: Pulse) -> bool:
        """Send one pulse now. False if the device is still busy and nothing was sent."""

    def poll(self) -> None:
        """Raise if the device has reported an error or fallen silent."""

    def power_off(self) -> None:
        """Drop what is queued and switch off, without waiting; harmless when off."""

    def close(self) -> None: ...
