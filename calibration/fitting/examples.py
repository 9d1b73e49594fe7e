"""A calibration's windows, cut by the same code as the live loop's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci.decoding.frontends import EegFront, Skin
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import ROUNDING_S
from bci.decoding.windows import Windows
from bci.sensing.channels import find_channels
from bci.settings import Settings
from bci.signals import Floats, Label, ProtocolName, Recording, Samples, Signal
from calibration.labels import find_trials
from calibration.replay import Feeder, span_s

Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
TICK_S = 0.1  # every step, and every hop between training windows, is a multiple of it


class Calibration:
    """Recordings, and one table of their trials."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        settings: Settings,
        protocol: ProtocolName,
        labels: Mapping[str, Label],
    ) -> None:
        self.recordings, self.settings, self.protocol = recordings, settings, protocol
        self.warnings: list[str] = []
        self.step_s = PROTOCOLS[protocol].step_s
        self.spans_s = [span_s(recording) for recording in recordings]
        self.trials = [
            [
                trial
                for trial in find_trials(recording.markers, protocol, labels)
                if min(trial.start_s + trial.duration_s, end_s) - max(trial.start_s, start_s) > 0
            ]
            for recording, (start_s, end_s) in zip(recordings, self.spans_s, strict=True)
        ]
        table = [trial for trials in self.trials for trial in trials]
        self.trial_labels = np.array([trial.label for trial in table], str)
        self.trial_starts_s = np.array([trial.start_s for trial in table])
        self.trial_ends_s = np.array([trial.start_s + trial.duration_s for trial in table])
        self.trial_files = np.repeat(np.arange(len(recordings)), list(map(len, self.trials)))

    def grid(self, hop_s: float | None = None, span_s: float = 0.0) -> "Grid":
        """Every step; with `hop_s`, also the windows of `span_s` that far apart within trials."""
        parts = []
        for file, (start_s, end_s) in enumerate(self.spans_s):
            ticks = np.arange(1, int((end_s - start_s) / TICK_S) + 1)
            on_step = ticks % round(self.step_s / TICK_S) == 0
            on_hop = ticks % round((hop_s or self.step_s) / TICK_S) == 0
            parts.append((np.full(len(ticks), file), start_s + ticks / 10, on_step, on_hop))
        files, times_s, on_step, on_hop = map(np.concatenate, zip(*parts, strict=True))
        keep = on_step | (on_hop & (Grid(self, files, times_s, on_step).trial_of(span_s) >= 0))
        return Grid(self, files[keep], times_s[keep], on_step[keep])


@dataclass(frozen=True)
class Grid:
    """The ends of windows, file after file."""

    calibration: Calibration
    files: Ints
    times_s: Floats
    on_step: Mask

    def nearest_trial(self, shift_s: float = 0.0) -> Ints:
        """The last trial to start before each time less `shift_s`, or else its file's first."""
        nearest = np.zeros(len(self.times_s), np.intp)
        for file in np.unique(self.calibration.trial_files):
            (trials,) = np.nonzero(self.calibration.trial_files == file)
            here = self.files == file
            starts_s = self.calibration.trial_starts_s[trials]
            found = np.searchsorted(starts_s, self.times_s[here] - shift_s) - 1
            nearest[here] = trials[np.maximum(found, 0)]
        return nearest

    def trial_of(self, span_s: float, lag_s: float = 0.0) -> Ints:
        """The trial that, moved by `lag_s`, holds each window's last `span_s`; else -1."""
        trial, times_s = self.nearest_trial(lag_s + span_s / 2), self.times_s - lag_s
        inside = (
            (self.calibration.trial_files[trial] == self.files)
            & (times_s - span_s + ROUNDING_S >= self.calibration.trial_starts_s[trial])
            & (times_s - ROUNDING_S <= self.calibration.trial_ends_s[trial])
        )
        return np.where(inside, trial, -1)

    def windows(self, front: EegFront | Skin) -> Iterator[Floats | str]:
        """Each filtered window, or why there is none."""
        for file, recording in enumerate(self.calibration.recordings):
            times_s = self.times_s[self.files == file].tolist()
            signal = recording.sc if isinstance(front, Skin) else recording.eeg
            if signal is None:
                yield from ["missing"] * len(times_s)
                continue
            if isinstance(front, Skin):
                start_s = self.calibration.spans_s[file][0]
                yield from _cut(signal, [0], front.windows(signal.rate_hz, start_s), times_s)
            else:
                picks = find_channels(front.channels, signal.channels, recording.name)
                gap_s = self.calibration.settings.eeg.gap_ms / 1000
                yield from _cut(signal, picks, front.windows(gap_s), times_s)

    def features(self, front: EegFront | Skin) -> tuple[Floats, NDArray[np.str_]]:
        """A row and a note for each window. A row with a note is not to be used."""
        extract = front.extractor()
        rows = np.full((len(self.times_s), len(front.names())), np.nan)
        notes = []
        for row, window in zip(rows, self.windows(front), strict=True):
            if isinstance(window, str):
                notes.append(window)
            elif (features := extract(window)) is None:
                notes.append("artefact")
            else:
                row[:] = features
                notes.append("" if np.isfinite(features).all() else "NaN")
        return rows, np.array(notes, str)


def _cut(
    signal: Signal, picks: list[int], windows: Windows, ends_s: list[float]
) -> Iterator[Floats | str]:
    def push(times_s: Floats, samples: Samples) -> None:
        windows.push(times_s, samples[:, picks])

    feeder = Feeder(signal, push)
    for end_s in ends_s:
        feeder.feed(end_s)
        yield windows.at(end_s)
