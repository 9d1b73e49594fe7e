"""A seeded, simulated person. It proves the plumbing, and says nothing about real pain."""

from collections.abc import Iterable

import numpy as np
from scipy import signal

from bci.signals import TRIAL_END, Floats, Label, Marker, Recording, Samples, Signal

# The SMARTING cap that has CP1 and CP2, as (right, front) in head radii.
CAP = {
    "Fp1": (-0.3, 0.95), "Fp2": (0.3, 0.95), "Fz": (0, 0.5), "F7": (-0.8, 0.6), "F8": (0.8, 0.6),
    "FC1": (-0.25, 0.25), "FC2": (0.25, 0.25), "Cz": (0, 0), "C3": (-0.5, 0), "C4": (0.5, 0),
    "T7": (-1, 0), "T8": (1, 0), "CPz": (0, -0.25), "CP1": (-0.25, -0.25), "CP2": (0.25, -0.25),
    "CP5": (-0.7, -0.3), "CP6": (0.7, -0.3), "TP9": (-1.15, -0.4), "TP10": (1.15, -0.4),
    "Pz": (0, -0.5), "P3": (-0.4, -0.55), "P4": (0.4, -0.55), "O1": (-0.3, -0.95),
    "O2": (0.3, -0.95),
}  # fmt: skip
SC_RATE_HZ = 5.0
_PAIN: dict[Label, float] = {"pain": 1.0, "nonpain": 0.2, "rest": 0.0}


def _spread(right: float, front: float, width: float) -> Floats:
    """How strongly each electrode sees a source under that spot."""
    distances = np.linalg.norm(np.array(list(CAP.values())) - (right, front), axis=1)
    return np.asarray(np.exp(-((distances / width) ** 2)))


class _ColouredNoise:
    """Filtered white noise of unit variance, continuous from one call to the next."""

    def __init__(self, sos: Floats, sources: int, rng: np.random.Generator) -> None:
        self._sos, self._rng, self._sources = sos, rng, sources
        self._state = np.zeros((len(sos), 2, sources))
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(20_000)))

    def __call__(self, count: int) -> Floats:
        white = self._rng.standard_normal((count, self._sources))
        noise, self._state = signal.sosfilt(self._sos, white, axis=0, zi=self._state)
        return np.asarray(noise * self._gain)


def _pink(rate_hz: float) -> Floats:
    """Alternating poles and zeros, which give a 1/f spectrum from 0.5 Hz up."""
    corners = np.exp(-2 * np.pi * 0.5 * 2.0 ** np.arange(10) / rate_hz)
    return np.asarray(signal.zpk2sos(corners[1::2], corners[::2], 1))


class SimulatedPerson:
    """1/f EEG with blinks and offsets; pain lowers central rhythms and raises skin conductance.

    Times count from the first sample. `seed` picks the person and `day` their noise.
    """

    channels = tuple(CAP)

    def __init__(self, seed: int = 0, rate_hz: float = 500, day: int = 0) -> None:
        self.rate_hz = rate_hz
        body = np.random.default_rng(seed)
        pink, alpha, beta, self._blinks, self._skin, self._moods = np.random.default_rng(
            [seed, day]
        ).spawn(6)
        alpha_hz = body.uniform(9.5, 11)

        def band(low_hz: float, high_hz: float) -> Floats:
            return np.asarray(signal.butter(2, (low_hz, high_hz), "band", fs=rate_hz, output="sos"))

        self._pink = _ColouredNoise(_pink(rate_hz), len(CAP), pink)
        self._alpha = _ColouredNoise(band(alpha_hz - 1.2, alpha_hz + 1.2), 4, alpha)
        self._beta = _ColouredNoise(band(17, 24), 3, beta)
        self._blur = np.array([_spread(*spot, 0.35) for spot in CAP.values()])
        self._central = np.array([_spread(right, -0.1, 0.45) for right in (-0.45, 0, 0.45)])
        self._occipital, self._eyes = _spread(0, -0.95, 0.6), _spread(0, 1.1, 0.6)
        self._offsets_uv = body.uniform(-1e5, 1e5, len(CAP))
        self._tonic_us = body.uniform(3, 8)
        self._eeg_count = self._sc_count = 0
        self._blink_s = self._blinks.uniform(1, 5)
        self._arousal_s = self._skin.exponential(25)
        self._pains: list[tuple[float, float, float]] = []  # start, end, depth
        self._responses: list[tuple[float, float]] = []  # onset, size in uS

    def feel(self, start_s: float, duration_s: float, label: Label) -> None:
        """Tell the person of a trial, before its samples are drawn."""
        self.feel_level(start_s, duration_s, _PAIN[label])

    def feel_level(self, start_s: float, duration_s: float, level: float) -> None:
        """As `feel`, where 1 is a painful trial and 0 is nothing."""
        depth = level * np.clip(self._moods.normal(0.5, 0.15), 0, 0.9)
        self._pains.append((start_s, start_s + duration_s, depth))
        onset_s = start_s + self._moods.uniform(1, 2)
        self._responses.append((onset_s, level * self._moods.lognormal(-0.9, 0.6)))

    def feel_until(self, end_s: float) -> None:
        """Lengthen or shorten the pain that began last."""
        self._pains[-1:] = [(start_s, end_s, depth) for start_s, _, depth in self._pains[-1:]]

    def eeg(self, count: int) -> tuple[Floats, Samples]:
        """The next `count` samples, in microvolts, with their times."""
        times_s = (self._eeg_count + np.arange(count)) / self.rate_hz
        self._eeg_count += count
        self._pains = [pain for pain in self._pains if pain[1] + 1 > times_s[0]]
        gain = np.ones(count)
        for start_s, end_s, depth in self._pains:
            gain *= 1 - depth * np.clip(
                np.minimum(times_s - start_s, end_s + 0.5 - times_s) / 0.3, 0, 1
            )
        alpha = self._alpha(count)
        rhythms = gain[:, None] * (9 * alpha[:, :3] + 4 * self._beta(count))
        eeg = 10 * self._pink(count) @ self._blur + rhythms @ self._central
        eeg += np.outer(10 * alpha[:, 3], self._occipital)
        eeg += np.outer(self._blink(times_s), self._eyes)
        return times_s, (eeg + self._offsets_uv).astype(np.float32)

    def _blink(self, times_s: Floats) -> Floats:
        blinks_uv = np.zeros(len(times_s))
        while True:
            blinks_uv += 120 * np.exp(-(((times_s - self._blink_s) / 0.09) ** 2))
            if self._blink_s + 0.5 > times_s[-1]:
                return blinks_uv
            self._blink_s += self._blinks.uniform(1.5, 8)

    def sc(self, count: int) -> tuple[Floats, Samples]:
        """The next `count` skin conductance samples, in microsiemens, with their times."""
        times_s = (self._sc_count + np.arange(count)) / SC_RATE_HZ
        self._sc_count += count
        while self._arousal_s < times_s[-1]:  # responses that have nothing to do with pain
            self._responses.append((self._arousal_s, self._skin.lognormal(-1.6, 0.6)))
            self._arousal_s += self._skin.exponential(25)
        self._responses = [each for each in self._responses if each[0] + 60 > times_s[0]]
        level_us = self._tonic_us + 0.2 * np.sin(times_s / 40) + self._skin.normal(0, 0.004, count)
        for onset_s, size_us in self._responses:
            since_s = np.maximum(times_s - onset_s, 0)
            level_us += 2 * size_us * (np.exp(-since_s / 3.5) - np.exp(-since_s / 0.8))
        return times_s, level_us[:, None].astype(np.float32)

    def record(self, trials: Iterable[tuple[float, float, Label]], length_s: float) -> Recording:
        """A whole recording of (start, duration, label) trials, in simulated time."""
        markers = []
        for start_s, duration_s, label in trials:
            self.feel(start_s, duration_s, label)
            markers += [Marker(start_s, label), Marker(start_s + duration_s, TRIAL_END)]
        eeg = Signal("EEG", self.channels, self.rate_hz, *self.eeg(round(length_s * self.rate_hz)))
        sc = Signal("EDA", ("EDA",), SC_RATE_HZ, *self.sc(round(length_s * SC_RATE_HZ)))
        return Recording("simulated person", eeg, sc, tuple(markers))
