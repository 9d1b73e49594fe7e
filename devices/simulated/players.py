"""What the simulated rig plays: a simulated person, or a recording."""

import math
from collections import deque
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np

from bci.signals import TRIAL_END, Floats, Label, Marker, Recording, Samples, Signal
from bci.treatment.trials import BLOCK_S, INTERVAL_S, STIMULUS_S
from devices.simulated.person import SC_RATE_HZ, SimulatedPerson
from devices.simulated.sensation import Sensation
from devices.simulated.stimulator import LoggedPulse

Chunk = tuple[Floats, Samples]
NOTHING: Chunk = (np.empty(0), np.empty((0, 1), np.float32))
ARTEFACT_UV_PER_UC = 300.0
TRAIN_GAP_S = 0.25  # pulses further apart belong to different trains
CONDUCTED_S = BLOCK_S + 10  # after a stimulus or a cue, no trial of the person's own for so long


class Stretch(NamedTuple):
    """Times count from the start of play."""

    eeg: Chunk
    sc: Chunk
    markers: list[Marker]


class Player(Protocol):
    channels: tuple[str, ...]  # none, where there is no EEG
    rate_hz: float

    def play(self, until_s: float) -> Stretch:
        """All that has happened since the last call."""

    def stimulate(self, pulse: LoggedPulse) -> None:
        """The stimulator's twin gave a pulse; called from its thread."""


class PersonPlayer:
    """A person who feels trains and follows cues. Left alone, they have a trial every 12 s.

    Each pulse shows in the EEG as an artefact, except those of `pain_channel`: a decoder would
    learn the artefact in place of the pain.
    """

    def __init__(
        self, person: SimulatedPerson, *, pain_channel: int | None = None, own_trials: bool = True
    ) -> None:
        self._person, self.channels, self.rate_hz = person, person.channels, person.rate_hz
        self._eeg_count = self._sc_count = 0
        labels: tuple[Label, ...] = ("pain", "rest", "pain", "nonpain")
        self._labels, self._next_trial_s = cycle(labels), INTERVAL_S
        self._markers: deque[Marker] = deque()
        self._pulses: deque[LoggedPulse] = deque(maxlen=10_000)
        self._pain_channel = pain_channel
        self._last_pulse_s: dict[int, float] = {}
        self._conducted_until_s = -math.inf if own_trials else math.inf
        self._unfelt: deque[tuple[float, float, float | None]] = deque()  # start, end, new level
        self._played_s, self._cue = 0.0, ""
        self.wave_s = (0.0, 0.0)  # from when to when the person sees a wave
        self.sensation = Sensation(0)  # of the latest train
        self.on_train: Callable[[LoggedPulse, Sensation], None] = lambda pulse, sensation: None

    def stimulate(self, pulse: LoggedPulse) -> None:
        time_s, hurts = pulse.time_s, pulse.channel == self._pain_channel
        begins = time_s - self._last_pulse_s.get(pulse.channel, -math.inf) > TRAIN_GAP_S
        if begins:
            self.sensation = Sensation.of(pulse, self._relief(time_s) if hurts else 0)
            self.on_train(pulse, self.sensation)
        self._last_pulse_s[pulse.channel] = time_s
        if hurts:
            self._conduct(time_s, time_s + TRAIN_GAP_S, self.sensation.level if begins else None)
        else:
            self._pulses.append(pulse)

    def cue(self, name: str) -> None:
        """The VR bridge showed a panel; called from any thread."""
        now_s = self._played_s
        if name == "pain":
            self._conduct(now_s, now_s + 2 * BLOCK_S, 1.0)
        elif self._cue == "pain":
            self._conduct(now_s, now_s, None)
        self._cue = name
        self._conducted_until_s = max(self._conducted_until_s, now_s + CONDUCTED_S)

    def _conduct(self, start_s: float, end_s: float, level: float | None) -> None:
        self._unfelt.append((start_s, end_s, level))
        self._conducted_until_s = max(self._conducted_until_s, start_s + CONDUCTED_S)

    def _relief(self, time_s: float) -> float:
        """Planted, so that an analysis has something to find. It is no claim about people."""
        others_s = (s for n, s in self._last_pulse_s.items() if n != self._pain_channel)
        tens = any(time_s - last_s < TRAIN_GAP_S for last_s in others_s)
        return 0.08 * tens + 0.05 * (self.wave_s[0] < time_s < self.wave_s[1])

    def play(self, until_s: float) -> Stretch:
        self._played_s = until_s
        while self._unfelt:
            start_s, end_s, level = self._unfelt.popleft()
            if level is None:
                self._person.feel_until(end_s)
            else:
                self._person.feel_level(start_s, end_s - start_s, level)
        while (start_s := self._next_trial_s) <= until_s:
            self._next_trial_s += STIMULUS_S + INTERVAL_S
            if start_s < self._conducted_until_s:
                continue
            label = next(self._labels)
            self._person.feel(start_s, STIMULUS_S, label)
            self._markers += [Marker(start_s, label), Marker(start_s + STIMULUS_S, TRIAL_END)]
        eeg = sc = NOTHING
        if count := int(until_s * self.rate_hz) - self._eeg_count:
            eeg, self._eeg_count = self._person.eeg(count), self._eeg_count + count
            self._add_artefacts(*eeg)
        if count := int(until_s * SC_RATE_HZ) + 1 - self._sc_count:
            sc, self._sc_count = self._person.sc(count), self._sc_count + count
        return Stretch(eeg, sc, _due(self._markers, until_s))

    def _add_artefacts(self, times_s: Floats, samples: Samples) -> None:
        while self._pulses and self._pulses[0].time_s <= times_s[-1]:
            pulse = self._pulses.popleft()
            charge_uc = pulse.amplitude_ma * pulse.width_us / 1000
            samples[np.searchsorted(times_s, pulse.time_s)] += ARTEFACT_UV_PER_UC * charge_uc


class RecordingPlayer:
    """A recording, once, with its gaps. Skin conductance is thinned to `sc_rate_hz`."""

    def __init__(self, recording: Recording, sc_rate_hz: float) -> None:
        eeg, sc = recording.eeg, recording.sc
        self.channels, self.rate_hz = (eeg.channels, eeg.rate_hz) if eeg else ((), 0.0)
        signals = [signal for signal in (eeg, sc) if signal and len(signal.times_s)]
        start_s = min((signal.times_s[0] for signal in signals), default=0.0)
        self.length_s = max((signal.times_s.max() for signal in signals), default=0.0) - start_s
        self._eeg = _Cursor(eeg, start_s, 1)
        self._sc = _Cursor(sc, start_s, max(1, round(sc.rate_hz / sc_rate_hz)) if sc else 1)
        markers = (marker._replace(time_s=marker.time_s - start_s) for marker in recording.markers)
        self._markers = deque(sorted(markers))

    def stimulate(self, pulse: LoggedPulse) -> None:
        """A recording feels nothing."""

    def play(self, until_s: float) -> Stretch:
        return Stretch(
            self._eeg.take(until_s), self._sc.take(until_s), _due(self._markers, until_s)
        )


class _Cursor:
    def __init__(self, signal: Signal | None, start_s: float, every: int) -> None:
        times_s, samples = (signal.times_s, signal.samples) if signal else NOTHING
        self._times_s, self._samples = times_s[::every] - start_s, samples[::every]
        self._due_s, self._position = np.maximum.accumulate(self._times_s), 0

    def take(self, until_s: float) -> Chunk:
        part = slice(self._position, int(np.searchsorted(self._due_s, until_s, "right")))
        self._position = part.stop
        return self._times_s[part], self._samples[part]


def _due(markers: deque[Marker], until_s: float) -> list[Marker]:
    due = []
    while markers and markers[0].time_s <= until_s:
        due.append(markers.popleft())
    return due
