"""What every file format is first read into: streams, as the file states them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from bci.signals import Floats

Kind = Literal["eeg", "sc", "markers", "bookkeeping", "other"]
Loaded = tuple[Floats, NDArray[Any]]


def is_marker_type(type: str) -> bool:
    return any(word in type.casefold() for word in ("marker", "event", "trig", "stim"))


@dataclass(frozen=True, eq=False)
class Stream:
    """A stream's description. Its samples stay on the disk until `load` is called.

    `load(columns)` gives times (n,) and values (n, columns), both the caller's to change:
    numbers in the stated units, or `str` objects.
    """

    name: str
    type: str
    channels: tuple[str, ...]
    units: tuple[str, ...]
    channel_types: tuple[str, ...]
    rate_hz: float  # as stated; 0 for none
    count: int
    is_text: bool
    load: Callable[[Sequence[int]], Loaded] = field(repr=False)
    desc: Mapping[str, str] = field(default_factory=dict)
    is_lsl: bool = False  # recorded from LSL, so it has the name that it had live


@dataclass(frozen=True)
class Contents:
    """An open file. Loading a stream can add to the warnings."""

    format: str
    streams: list[Stream]
    warnings: list[str]
