"""Decoding on a cap that is not as it was: lost channels, another gain, closed eyes.

All of it is judged step by step from the samples alone, so a recording replays exactly.
"""

import math
from collections import deque
from collections.abc import Collection
from functools import lru_cache
from statistics import median_high

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bci.base.storage import Frozen
from bci.decoding.arrays import Array
from bci.decoding.filters import Filter
from bci.decoding.kernel import summing_kernel
from bci.decoding.windows import EegWindows, peak_to_peak
from bci.signals import Floats

EYES_CLOSED_NOTE = "eyes closed"
ALPHA_BAND, BETA_BAND = 1, 3  # among the decoded bands, for the eyes
ALPHA_KEPT = 0.7  # of the running alpha level, at each step

_REMEMBERED = 8  # a lost channel is back after so many good windows in a row
_BAD_WINDOWS = 3  # of those remembered, and a channel is lost; fewer are passing artefacts
_STRANGE = math.log(25)  # power that the other channels do not explain, over its usual share
_SPREADING = math.log(9)  # power above 45 Hz on the remaining channels, over the usual
_GAIN_STEPS = 120
_ORDINARY_GAIN, _MOST_GAIN = math.log(1.1), math.log(2)


class Cap(Frozen):
    """What the calibration's EEG was like."""

    spare_channels: int = Field(ge=0)
    log_powers: Array  # (filters, channels): the medians over its windows
    posterior: tuple[int, ...] = ()  # where closed eyes show, unless the decoder has learnt them
    alpha_limit: float = 0.0  # the most alpha over beta that the decoder has met there

    def fits(self, filters: int, channels: int) -> bool:
        return (
            self.log_powers.shape == (filters, channels)
            and self.spare_channels < channels
            and all(0 <= each < channels and filters > BETA_BAND for each in self.posterior)
        )


@summing_kernel
def log_powers(window: Floats) -> Floats:
    """(filters, channels, samples) in, (filters, channels) out."""
    powers = np.empty(window.shape[:2])
    for band in range(window.shape[0]):
        for channel in range(window.shape[1]):
            total = 0.0
            for i in range(window.shape[2]):
                total += window[band, channel, i] * window[band, channel, i]
            powers[band, channel] = np.log(total / window.shape[2] + 1e-12)
    return powers


def alpha_level(excess: Floats, channels: Collection[int]) -> float:
    """Alpha over beta, from log powers less their usual values. A gain leaves it unchanged."""
    return float(
        sum(excess[ALPHA_BAND, i] - excess[BETA_BAND, i] for i in channels) / len(channels)
    )


class Mender:
    """Turns one stream's windows into what the calibration's cap would have given."""

    def __init__(self, cap: Cap, whiteners: Floats, limits_uv: Floats) -> None:
        self.cap, self._usual, self._limits_uv = cap, cap.log_powers.unpack(), limits_uv
        self._bands, self.channels = whiteners.shape[:2]
        self._covariances = np.linalg.inv(whiteners @ whiteners)
        self._solved = lru_cache(16)(self._solve)
        self.lost: dict[int, str] = {}
        self._bad: deque[set[int]] = deque(maxlen=_REMEMBERED)
        self._count, self._log_gain, self._alpha = 0, 0.0, 0.0
        self._closed = False

    def __call__(self, window: Floats, dead: dict[int, str]) -> Floats | str:
        """The mended window, or why there is none."""
        size = min(max(abs(self._log_gain) - _ORDINARY_GAIN, 0), _MOST_GAIN)
        log_gain = math.copysign(size, self._log_gain)
        if log_gain:
            window = window * math.exp(-log_gain)
        bad = self._bad_channels(window, dead)
        self._remember(bad, dead)
        if bad - self.lost.keys() or len(self.lost) > self.cap.spare_channels:
            return "artefact"
        good, _, predict = self._solved(frozenset(self.lost))
        excess = log_powers(window) - self._usual
        # Stimulation reaches every channel, and may pass the limit in only a few.
        if bad - dead.keys() and _middle(excess[-1, good]) > _SPREADING:
            return "artefact"
        self._count = min(self._count + 1, _GAIN_STEPS)
        seen = log_gain + _middle(excess[: self._bands].take(good, axis=1)) / 2
        self._log_gain += (seen - self._log_gain) / self._count
        if posterior := set(self.cap.posterior) - self.lost.keys():
            self._alpha += (1 - ALPHA_KEPT) * (alpha_level(excess, posterior) - self._alpha)
            # Alpha waxes and wanes, so the eyes count as closed until it has fallen halfway.
            self._closed = self._alpha > self.cap.alpha_limit / (2 if self._closed else 1)
            if self._closed:
                return EYES_CLOSED_NOTE
        if lost := sorted(self.lost):
            window = window.copy()
            window[: self._bands, lost] = predict @ window[: self._bands, good]
            window[self._bands :, lost] = 0
        return window

    def _bad_channels(self, window: Floats, dead: Collection[int]) -> set[int]:
        """Those that are dead, over their limit, or unlike what the others say of them."""
        over = peak_to_peak(window[self._bands :]) > self._limits_uv
        bad = {*dead, *over.nonzero()[1].tolist()}
        while len(bad) <= self.cap.spare_channels:
            # One at a time, since a noisy channel makes its neighbours look strange too.
            good, unexplained, _ = self._solved(frozenset(bad))
            powers = log_powers(unexplained @ window[: self._bands])
            strange = (powers.sum(axis=0) / self._bands).tolist()
            if (most := max(strange)) - max(median_high(strange), 0) <= _STRANGE:
                break
            bad.add(int(good[strange.index(most)]))
        return bad

    def _remember(self, bad: set[int], dead: dict[int, str]) -> None:
        if len(bad) > self.cap.spare_channels:  # an artefact of the head, and no electrode's fault
            return
        self._bad.append(bad)
        self.lost = {i: why for i, why in self.lost.items() if any(i in each for each in self._bad)}
        for i in bad:
            if i in dead or sum(i in each for each in self._bad) >= _BAD_WINDOWS:
                self.lost.setdefault(i, dead.get(i, "noisy"))

    def _solve(self, without: frozenset[int]) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Regressions in each band, from the calibration's covariances.

        Returns the other channels; the map from all to the part of each of those that the rest
        do not explain, in its usual size; and the map from them to the channels left out.
        """
        good = np.array([i for i in range(self.channels) if i not in without])
        with_good = self._covariances[:, :, good]
        precision = np.linalg.inv(with_good[:, good])
        unexplained = precision / np.sqrt(precision.diagonal(axis1=1, axis2=2))[..., None]
        return (
            good,
            unexplained @ np.eye(self.channels)[good],
            with_good[:, sorted(without)] @ precision,
        )


class MendedWindows(EegWindows):
    """EEG windows that go on while a few channels are lost."""

    def __init__(
        self, band_filter: Filter, rate_hz: float, window_s: float, gap_s: float, mender: Mender
    ) -> None:
        spare = mender.cap.spare_channels
        super().__init__(band_filter, mender.channels, rate_hz, window_s, gap_s, spare)
        self._mend = mender

    def at(self, end_s: float) -> Floats | str:
        window, dead = super().at(end_s), self.dead
        if not isinstance(window, str):
            window = self._mend(window, dead)
        # Where every channel is dead at once, the link failed, and no electrode.
        self.lost = self._mend.lost | (dead if len(dead) < self._mend.channels else {})
        return window


def _middle(values: Floats) -> float:
    """The upper median; `np.median` takes several times as long."""
    return float(median_high(values.ravel().tolist()))
