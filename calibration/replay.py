"""The engine over a recording."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bci.engine import ChannelChange, Engine, Step
from bci.errors import InputError
from bci.model import Model
from bci.records.record import read_record
from bci.settings import Settings
from bci.signals import Floats, Recording, Samples, Signal

Progress = Callable[[float], None]
_CHUNK_S = 10.0
_MOST_GAPS_S = 86_400


def span_s(recording: Recording) -> tuple[float, float]:
    """From the first EEG sample to the end of the last; without EEG, of skin conductance."""
    for signal in (recording.eeg, recording.sc):
        if signal and len(signal.times_s):
            start_s, last_s = float(signal.times_s[0]), float(signal.times_s[-1])
            if not 0 <= last_s - start_s <= len(signal.times_s) / signal.rate_hz + _MOST_GAPS_S:
                raise InputError(
                    f"The time stamps of {recording.name} run from {start_s:g} s to {last_s:g} s "
                    f"over {len(signal.times_s)} samples. Cut the file where its clock jumps; "
                    "`pain-bci inspect` shows where."
                )
            return start_s, last_s + 1.001 / signal.rate_hz
    raise InputError(
        f"{recording.name} holds no EEG or skin conductance samples. "
        "See what it holds with `pain-bci inspect`."
    )


def chunks(signal: Signal) -> Iterator[tuple[Floats, Samples]]:
    """A signal in views of ten seconds, so that it is never copied whole."""
    size = max(1, round(_CHUNK_S * signal.rate_hz))
    for first in range(0, len(signal.times_s), size):
        yield signal.times_s[first : first + size], signal.samples[first : first + size]


class Feeder:
    """Pushes a signal just far enough ahead of the steps."""

    def __init__(self, signal: Signal | None, push: Callable[[Floats, Samples], None]) -> None:
        self._chunks = chunks(signal) if signal else iter(())
        self._push, self._reached_s = push, -np.inf

    def feed(self, until_s: float) -> None:
        while self._reached_s <= until_s and (chunk := next(self._chunks, None)):
            self._push(*chunk)
            self._reached_s = chunk[0][-2:].min()  # of two, in case one is a stray


def replay(
    recording: Recording,
    model: Model,
    settings: Settings,
    *,
    open_loop: bool = False,
    progress: Progress | None = None,
    channel_changes: list[ChannelChange] | None = None,
) -> list[Step]:
    """Every step, with times on the recording's clock.

    Each loss or return of an EEG channel is added to `channel_changes`.
    """
    start_s, end_s = span_s(recording)
    eeg, sc = recording.eeg, recording.sc
    engine = Engine(
        model,
        settings,
        start_s=start_s,
        eeg_channels=eeg.channels if eeg else (),
        eeg_rate_hz=eeg.rate_hz if eeg else None,
        sc_rate_hz=sc.rate_hz if sc else None,
        open_loop=open_loop,
    )
    feeders = Feeder(eeg, engine.push_eeg), Feeder(sc, engine.push_sc)
    steps: list[Step] = []
    until_s = start_s
    while until_s < end_s:
        until_s = min(until_s + _CHUNK_S, end_s)
        for feeder in feeders:
            feeder.feed(until_s)
        steps += engine.advance(until_s)
        if progress:
            progress((until_s - start_s) / (end_s - start_s))
    if channel_changes is not None:
        channel_changes += engine.channel_changes
    return steps


def recorded_faults(path: Path) -> list[dict[str, Any]]:
    """What stopped the current in a live run, timed from its first sample; none in other files."""
    try:
        record = read_record(path)
    except InputError:
        return []
    return [
        {"time_s": round(event.time_s - record.start_s, 3), "text": event.text}
        for event in record.events
        if event.kind == "fault"
    ]
