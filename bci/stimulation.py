"""Pulses, trains, and the interface of the device that delivers them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from bci.errors import PainBciError

COLOURS = ("red", "blue", "black", "white")  # of the leads; a P24 has them on two connectors
SHORTEST_WIDTH_US = 20  # that the stimulators give
LEAST_SHARE = 0.9  # of a train's pulses; with fewer, it is short


def channel_name(channel: int) -> str:
    """What the operator sees on the device, such as `the red channel`."""
    connector, lead = divmod(channel, len(COLOURS))
    return f"the {COLOURS[lead]} channel" + (" of the green connector" if connector else "")


class Pulse(NamedTuple):
    """Two phases of one width, at plus and minus one amplitude: balanced by construction."""

    channel: int
    amplitude_ma: float
    width_us: int

    @property
    def charge_uc(self) -> float:
        return self.amplitude_ma * self.width_us / 1000

    def within(self, most: "Pulse") -> "Pulse":
        """This pulse, no stronger and no wider than `most`."""
        amplitude_ma = min(self.amplitude_ma, most.amplitude_ma)
        return Pulse(self.channel, amplitude_ma, min(self.width_us, most.width_us))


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


@dataclass
class Delivery:
    """What became of the pulses of trains that started together."""

    start_s: float
    planned: int = 0
    delivered: int = 0  # sent to the device
    acknowledged: int = 0  # confirmed by the device: only these count as given
    withdrawn: int = 0  # by a stop or a fault, before they were due
    charge_mc: float = 0.0  # of the acknowledged pulses
    first_s: float | None = None  # when the first of those was sent

    def acknowledge(self, pulse: Pulse, sent_s: float) -> None:
        self.acknowledged += 1
        self.charge_mc += pulse.charge_uc / 1000
        self.first_s = sent_s if self.first_s is None else self.first_s

    @property
    def short(self) -> bool:
        """Whether too many pulses were lost. Those that a stop withdrew are not lost."""
        return self.acknowledged + self.withdrawn < LEAST_SHARE * self.planned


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


class Health(NamedTuple):
    """What a driver measures before arming."""

    round_trip_s: float = 0.0
    highest_rate_hz: float = math.inf  # at which its line carries every pulse
    warnings: tuple[str, ...] = ()


class Receipt(NamedTuple):
    """The fate of the oldest unanswered pulse on a channel."""

    channel: int
    acknowledged: bool


@runtime_checkable
class ConfirmingStimulator(Stimulator, Protocol):
    """A stimulator whose device answers for each pulse and each stop."""

    powered: bool  # from `power_on` until the device confirms a stop; `power_off` is repeated

    def measure(self) -> Health:
        """Time the line and look at the battery. Called while disarmed."""

    def receipts(self) -> list[Receipt]:
        """Those that are new since the last call. Every pulse that was sent gets one."""


class Trusted:
    """A plain `Stimulator`, taken at its word: a call that returns has been carried out."""

    def __init__(self, stimulator: Stimulator) -> None:
        self._stimulator, self.powered = stimulator, False
        self._receipts: list[Receipt] = []

    def connect(self) -> Identity:
        return self._stimulator.connect()

    def measure(self) -> Health:
        return Health()

    def power_on(self) -> None:
        self.powered = True
        self._stimulator.power_on()

    def pulse(self, pulse: Pulse) -> bool:
        if sent := self._stimulator.pulse(pulse):
            self._receipts.append(Receipt(pulse.channel, True))
        return sent

    def receipts(self) -> list[Receipt]:
        receipts, self._receipts = self._receipts, []
        return receipts

    def poll(self) -> None:
        self._stimulator.poll()

    def power_off(self) -> None:
        self._stimulator.power_off()
        self.powered = False

    def close(self) -> None:
        self._stimulator.close()
