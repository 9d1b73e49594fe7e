"""A calibration's windows, cut by the same code as the live loop's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bci.decoding.frontends import EegFront, Skin
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.windows import Windows
from bci.sensing.channels import find_channels
from bci.settings import Settings
from bci.signals import Floats, Label, Modality, ProtocolName, Recording, Samples, Signal
from bci.treatment.trials import EYES_CLOSED, Trial
from calibration.labels import are_brief, find_trials, with_rest
from calibration.replay import Feeder, Progress, span_s
from calibration.spans import Span
from calibration.statistics import Mask

Ints = NDArray[np.intp]
TICK_S = 0.1  # every step, and every hop between training windows, is a multiple of it
_LASTING = 5  # rest of more than so many usual rest trials is a block of its own


class Meter:
    """Tells how far training is, and often, so that the caller can cancel it by raising."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._share, self._aim = progress, 0.0, 0.0

    def aim(self, share: float) -> None:
        """The last stage is done, and the next ends at `share`."""
        self._share, self._aim = self._aim, max(share, self._aim)
        self.tick()

    def tick(self) -> None:
        self._share += 0.03 * (self._aim - self._share)
        if self._progress:
            self._progress(self._share)


class Calibration:
    """Recordings, and one table of their trials.

    Blocks of lasting rest, such as with closed eyes, are not in it: they are learnt from in every
    fold, and never scored.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        settings: Settings,
        protocol: ProtocolName,
        labels: Mapping[str, Label],
        progress: Progress | None = None,
    ) -> None:
        self.recordings, self.settings, self.protocol = recordings, settings, protocol
        self.warnings: list[str] = []
        self.step_s = PROTOCOLS[protocol].step_s
        self.spans_s = [span_s(recording) for recording in recordings]
        self.meter = Meter(progress)
        self.brief = are_brief([each.markers for each in recordings], protocol, labels)
        found = [
            [
                trial
                for trial in find_trials(recording.markers, protocol, labels, self.brief)
                if min(trial.start_s + trial.duration_s, end_s) - max(trial.start_s, start_s) > 0
            ]
            for recording, (start_s, end_s) in zip(recordings, self.spans_s, strict=True)
        ]
        self.blocks = _lasting_rest(recordings, found)
        self.marked = [
            [trial for trial in trials if trial not in blocks]
            for trials, blocks in zip(found, self.blocks, strict=True)
        ]
        self.trials = with_rest(self.marked, self.spans_s, self.brief)
        table = [trial for trials in self.trials for trial in trials]
        self.trial_labels = np.array([trial.label for trial in table], str)
        self.trial_starts_s = np.array([trial.start_s for trial in table])
        self.trial_ends_s = np.array([trial.start_s + trial.duration_s for trial in table])
        self.trial_files = np.repeat(np.arange(len(recordings)), list(map(len, self.trials)))

    def rate_hz(self, name: Modality) -> float:
        """Of the first recording that has this signal."""
        signals: list[Signal | None] = [getattr(each, name) for each in self.recordings]
        return next(signal.rate_hz for signal in signals if signal)

    @property
    def pain_s(self) -> float:
        """How long a pain trial usually lasts."""
        lengths_s = self.trial_ends_s - self.trial_starts_s
        return float(np.median(lengths_s[self.trial_labels == "pain"]))

    def locked_grid(self, after_s: float) -> "Grid":
        """Every step, and the window that ends `after_s` after each trial's onset."""
        steps = self.grid()
        files = np.concatenate((steps.files, self.trial_files))
        times_s = np.concatenate((steps.times_s, self.trial_starts_s + after_s))
        order = np.lexsort((times_s, files))
        return Grid(self, files[order], times_s[order], order < len(steps.files))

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


def _lasting_rest(recordings: Sequence[Recording], files: list[list[Trial]]) -> list[list[Trial]]:
    rests_s = [trial.duration_s for trials in files for trial in trials if trial.label == "rest"]
    longest_s = _LASTING * float(np.median(rests_s or [0]))
    blocks = []
    for recording, trials in zip(recordings, files, strict=True):
        closed_s = {each.time_s for each in recording.markers if each.text.strip() == EYES_CLOSED}
        rests = [trial for trial in trials if trial.label == "rest"]
        blocks.append([t for t in rests if t.start_s in closed_s or t.duration_s > longest_s])
    return blocks


@dataclass(frozen=True)
class Grid:
    """The ends of windows, file after file."""

    calibration: Calibration
    files: Ints
    times_s: Floats
    on_step: Mask

    @cached_property
    def nearest_trial(self) -> Ints:
        """The last trial to start before each time, or else its file's first."""
        nearest = np.zeros(len(self.times_s), np.intp)
        for file in np.unique(self.calibration.trial_files):
            (trials,) = np.nonzero(self.calibration.trial_files == file)
            here = self.files == file
            starts_s = self.calibration.trial_starts_s[trials]
            found = np.searchsorted(starts_s, self.times_s[here]) - 1
            nearest[here] = trials[np.maximum(found, 0)]
        return nearest

    @cached_property
    def in_block(self) -> Mask:
        """The windows of lasting rest."""
        return self._among(Span(self.calibration.step_s), self.calibration.blocks) >= 0

    def answering(self, span: Span) -> Ints:
        """The trial that each window answers, or -1."""
        return np.where(self.in_block, -1, self._among(span, self.calibration.trials))

    def trial_of(self, span_s: float, lag_s: float = 0.0) -> Ints:
        """The trial that, moved by `lag_s`, holds each window's last `span_s`; else -1."""
        return self.answering(Span(lag_s + span_s, lag_s))

    def _among(self, span: Span, files: Sequence[Sequence[Trial]]) -> Ints:
        found, before = np.full(len(self.times_s), -1), 0
        for file, trials in enumerate(files):
            here = span.trial_of(self.times_s[self.files == file], trials)
            found[self.files == file] = np.where(here >= 0, here + before, -1)
            before += len(trials)
        return found

    def windows(self, front: EegFront | Skin) -> Iterator[Floats | str]:
        """Each filtered window, or why there is none."""
        for file in range(len(self.calibration.recordings)):
            yield from self._windows_of(file, front)

    def _windows_of(self, file: int, front: EegFront | Skin) -> Iterator[Floats | str]:
        calibration, times_s = self.calibration, self.times_s[self.files == file].tolist()
        recording = calibration.recordings[file]
        signal = recording.sc if isinstance(front, Skin) else recording.eeg
        if signal is None:
            yield from ["missing"] * len(times_s)
            return
        windows: Windows
        if isinstance(front, Skin):
            picks, windows = [0], front.windows(signal.rate_hz, calibration.spans_s[file][0])
        else:
            picks = find_channels(front.channels, signal.channels, recording.name)
            windows = front.windows(calibration.settings.eeg.gap_ms / 1000)
        for i, window in enumerate(_cut(signal, picks, windows, times_s)):
            if i % 100 == 0:
                calibration.meter.tick()
            yield window

    def features(self, front: EegFront | Skin) -> tuple[Floats, NDArray[np.str_]]:
        """A row and a note for each window. A row with a note is not to be used."""
        rows = np.full((len(self.times_s), len(front.names())), np.nan)
        notes: list[str] = []
        for file in range(len(self.calibration.recordings)):
            extract = front.extractor()
            for window in self._windows_of(file, front):
                if isinstance(window, str):
                    notes.append(window)
                elif (features := extract(window)) is None:
                    notes.append("artefact")
                else:
                    rows[len(notes)] = features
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
