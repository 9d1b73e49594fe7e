"""What every file format is first read into: streams, as the file states them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from bci.sensing.channels import Classified, classify, label_channels, type_kind
from bci.signals import Floats

Kind = Literal["eeg", "sc", "markers", "bookkeeping", "other"]
Loaded = tuple[Floats, NDArray[Any]]


def is_marker_type(type: str) -> bool:
    return type_kind(type) == "markers"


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
    listed_units: Mapping[int, str] = field(default_factory=dict)  # by a BIDS channels table
    bad: frozenset[int] = frozenset()  # the channels that the file's author marked as bad
    is_companion: bool = False  # from a file beside the recording, timed from its first sample
    spare_rank: int = 0  # markers count only where there are none of a lower rank

    @cached_property
    def classified(self) -> Classified:
        return self.classify()

    def classify(self, eeg_type: str = "EEG", montage: Sequence[str] = ()) -> Classified:
        """What the montage relabels is judged by its new label alone."""
        labels = [*label_channels(self.channels, montage)] if montage else [*self.channels]
        types, units = [*self.channel_types], [*self.units]
        for column, label in enumerate(label_channels(self.channels) if montage else ()):
            if label != labels[column]:
                types[column] = units[column] = ""
        for column, unit in self.listed_units.items():
            units[column] = units[column] or unit
        return classify(
            labels, types, units, stream_type=self.type, stream_name=self.name,
            rate_hz=self.rate_hz, eeg_type=eeg_type,
        )  # fmt: skip


class Pause(NamedTuple):
    """A place where a file that only counts its samples joins two stretches."""

    at_s: float  # the count, in seconds, of the first sample after it
    length_s: float | None  # None where the file does not say


@dataclass(frozen=True)
class Contents:
    """An open file. Loading a stream can add to the warnings."""

    format: str
    streams: list[Stream]
    warnings: list[str]
    # A list where times only count samples, so that markers may tell of more; None where they are
    # a clock's.
    pauses: list[Pause] | None = None
    origin_s: float | None = None  # time 0 of the files beside it; None for its first sample
    wall_clock_s: float | None = None  # add it to a time to get Unix time
    raw: Any = None  # MNE's object, for its sensors' positions and for MEG
