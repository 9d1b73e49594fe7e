"""Signals, markers and recordings, as the rest of the program passes them around."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Samples are float32 on the wire, in the engine and on disk, so a replay sees the same bits.
Samples = NDArray[np.float32]

Modality = Literal["eeg", "sc"]
Label = Literal["pain", "nonpain", "rest"]
ProtocolName = Literal["healthy", "patient"]


@dataclass(frozen=True)
class Signal:
    """EEG in microvolts, or skin conductance in microsiemens."""

    name: str
    channels: tuple[str, ...]
    rate_hz: float
    times_s: Floats  # (n,) as stamped, so gaps still show
    samples: Samples  # (n, channels)
    bad: tuple[str, ...] = ()  # the channels that the file's author marked as bad


class Marker(NamedTuple):
    """An event. Our own trials are a `Label` at the onset and `TRIAL_END` at the end."""

    time_s: float
    text: str
    duration_s: float = 0.0  # 0 where the source states none


TRIAL_END = "end"


@dataclass(frozen=True)
class Recording:
    """What a file holds, on one clock."""

    name: str
    eeg: Signal | None = None
    sc: Signal | None = None
    markers: tuple[Marker, ...] = ()
    warnings: tuple[str, ...] = ()  # damage or guesses that the user should hear of
    wall_clock_s: float | None = None  # add it to a time to get Unix time, where the file tells
