"""What the live loop needs of the world. `devices/rig.py` supplies each, real or simulated."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from bci.safety.rules import Allowance
from bci.safety.state import State
from bci.sensing.ring import RingBuffer
from bci.stimulation import Delivery, Train
from bci.treatment.therapy import Wave

STALE_S = 0.5  # a source whose newest sample is older has stalled
LATE_S = 0.3  # an older decision is dropped; shorter than the shortest approach of a wave


class Source(Protocol):
    """One stream of samples, stamped on the loop's clock."""

    channels: tuple[str, ...]
    rate_hz: float
    ring: RingBuffer


class Sources(Protocol):
    """The person's sensors. EEG leads; without it, skin conductance does."""

    @property
    def eeg(self) -> Source | None: ...
    @property
    def sc(self) -> Source | None: ...

    def bad_channels(self) -> dict[str, str]:
        """Each EEG channel whose raw samples are bad, with its cause."""

    def problem(self, channels: Sequence[str]) -> str:
        """Why the leading source, or one of these channels, cannot be decoded now; or ""."""


class GatedStimulator(Protocol):
    """A stimulator behind its gate. The loop asks, and the gate decides. It cannot arm."""

    state: State
    deliveries: dict[float, Delivery]  # by `start_s`, once each of their pulses is settled

    @property
    def armed(self) -> bool: ...
    def start(self, trains: Sequence[Train], start_s: float) -> None: ...
    def weaken(self, most: Allowance) -> None: ...
    def fault(self, cause: str) -> None: ...


class Scene(Protocol):
    """What the participant sees."""

    def show_wave(self, number: int, wave: Wave) -> None: ...
    def withdraw_wave(self) -> None: ...
    def has_shown(self, number: int) -> bool: ...


class Record(Protocol):
    """Where all that happens is written. No call waits."""

    def row(self, stream: str, time_s: float, value: str | Sequence[float]) -> None: ...
    def event(self, kind: str, text: str, **data: Any) -> None: ...


class Ports(NamedTuple):
    sources: Sources
    gate: GatedStimulator
    scene: Scene
    record: Record
    clock: Callable[[], float]
    links: Callable[[], Mapping[str, tuple[bool, str]]]  # by device: whether it is there, and words
