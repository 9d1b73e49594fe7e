"""The one engine behind the live loop and replay: samples in, steps out."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bci.base.wording import listing
from bci.decoding.decoders import Decoder, Reading, Track
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.trigger import Trigger
from bci.decoding.windows import Windows
from bci.errors import InputError
from bci.model import Model
from bci.sensing.channels import find_channels
from bci.settings import Settings
from bci.signals import Floats, Samples

SETTLING_S = 0.5  # after a train, for late pulses and the amplifier's recovery
RATE_TOLERANCE = 0.01


class Step(NamedTuple):
    """One classification. A note says why its modality has no value."""

    time_s: float  # the window's end, on the input's clock
    p_eeg: float | None
    p_sc: float | None
    p_fused: float | None
    triggered: bool
    eeg_note: str = ""
    sc_note: str = ""


class ChannelChange(NamedTuple):
    """From this step on the decoder does without the `lost` channels, each with its cause."""

    time_s: float
    lost: dict[str, str]
    text: str


class Engine:
    """Push samples as they come, and `advance` to get the steps that are due.

    Steps lie at `start_s` plus whole multiples of `step_s`. A rate of None means that the
    input lacks that modality. `open_loop` never triggers. `schedule_s`, in seconds from
    `start_s`, replaces the decoder's triggers: each falls on the first step, outside a
    therapy, that is not before it. While `paused`, steps are decoded and never trigger, and the
    schedule waits.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        *,
        start_s: float,
        eeg_channels: Sequence[str] = (),
        eeg_rate_hz: float | None = None,
        sc_rate_hz: float | None = None,
        open_loop: bool = False,
        schedule_s: Iterable[float] | None = None,
    ) -> None:
        self.step_s = PROTOCOLS[model.protocol].step_s
        self.paused = False
        self.channel_changes: list[ChannelChange] = []  # only ever appended to
        self._model, self._start_s, self._steps = model, float(start_s), 0
        self._lost: dict[int, str] = {}
        self._eeg: Track | None = None
        self._sc: Track | None = None
        if model.eeg and eeg_rate_hz:
            if not math.isclose(eeg_rate_hz, model.eeg.rate_hz, rel_tol=RATE_TOLERANCE):
                raise InputError(
                    f"The model was trained on EEG at {model.eeg.rate_hz:g} Hz, and this EEG has "
                    f"{eeg_rate_hz:g} Hz. Record at the model's rate, or train at this one."
                )
            self._picks = np.array(find_channels(model.eeg.channels, eeg_channels, "this EEG"))
            front, gap_s = model.eeg.front, settings.eeg.gap_ms / 1000
            _warm_up(model.eeg, front.windows(gap_s), len(self._picks))
            self._eeg = Track(model.eeg, front.windows(gap_s))
        if model.sc and sc_rate_hz:
            _warm_up(model.sc, model.sc.front.windows(model.sc.rate_hz, 0.0), 1)
            self._sc = Track(model.sc, model.sc.front.windows(sc_rate_hz, self._start_s))
        if (leading := self._eeg or self._sc) is None:
            raise InputError(
                f"The model decodes {_named(model.eeg, model.sc)}, and the input has "
                f"{_named(eeg_rate_hz, sc_rate_hz)}. Give it that signal, or use another model."
            )
        self._leading = leading
        self._absent = [Reading(note="missing" if each else "") for each in (model.eeg, model.sc)]
        self._therapy = ("therapy" if model.eeg else "", "therapy" if model.sc else "")
        if open_loop:
            schedule_s = ()
        due_s = None if schedule_s is None else [start_s + each for each in schedule_s]
        rule = model.trigger if self._eeg else model.trigger.model_copy(update={"needs_eeg": False})
        self._trigger = Trigger(rule, model.weights, self.step_s, settings.therapy, due_s)

    def push_eeg(self, times_s: Floats, samples: Samples) -> None:
        """(n,) times and (n, channels) microvolts, in the order of `eeg_channels`."""
        if self._eeg and len(times_s):
            self._eeg.windows.push(times_s, samples.take(self._picks, axis=1))

    def push_sc(self, times_s: Floats, samples: Samples) -> None:
        """(n,) times and (n, 1) microsiemens."""
        if self._sc and len(times_s):
            self._sc.windows.push(times_s, samples[:, :1])

    @property
    def complete_s(self) -> float:
        """Steps up to here have all their EEG (or, without EEG, their skin conductance)."""
        return max(self._leading.windows.complete_s, self._start_s)

    @property
    def lost_channels(self) -> dict[str, str]:
        """The decoded channels that are lost now, each as "flat", "NaN" or "noisy"."""
        return self.channel_changes[-1].lost if self.channel_changes else {}

    def advance(self, until_s: float) -> list[Step]:
        """Evaluate the steps up to `until_s` that are still open, with the samples at hand."""
        steps = []
        while (time_s := self._start_s + (self._steps + 1) * self.step_s) <= until_s:
            self._steps += 1
            steps.append(self._step(time_s))
        return steps

    def _step(self, time_s: float) -> Step:
        tracks = [track for track in (self._eeg, self._sc) if track]
        if self.paused:
            self._trigger.postpone(self.step_s)
        if self._trigger.resting(time_s):
            for track in tracks:
                track.windows.at(time_s)  # keeps the queue short and the filters running
            return Step(time_s, None, None, None, False, *self._therapy)
        eeg = self._eeg.classify(time_s) if self._eeg else self._absent[0]
        sc = self._sc.classify(time_s) if self._sc else self._absent[1]
        self._note_lost_channels(time_s)
        p_eeg = eeg.plain_p if self._model.trigger.gathering[0].contrast else eeg.cautious_p
        p_fused, triggered = self._trigger.decide(time_s, (p_eeg, sc.cautious_p), self.paused)
        if triggered:
            for track in tracks:
                track.discard_until(self._trigger.release_s + SETTLING_S)
        return Step(time_s, eeg.p, sc.p, p_fused, triggered, eeg.note, sc.note)

    def _note_lost_channels(self, time_s: float) -> None:
        decoder = self._model.eeg
        if not (self._eeg and decoder) or self._eeg.windows.lost.keys() == self._lost.keys():
            return
        self._lost = dict(self._eeg.windows.lost)
        lost = {decoder.channels[i]: cause for i, cause in sorted(self._lost.items())}
        text = "EEG lost at " + listing(f"{label} ({cause})" for label, cause in lost.items())
        if not lost:
            text = "The decoder has all its EEG channels again."
        elif len(lost) <= decoder.spare_channels:
            text += ". The decoder fills in from the other channels."
        else:
            text += f". The decoder can do without {decoder.spare_channels}, so it has stopped."
        self.channel_changes.append(ChannelChange(time_s, lost, text))


def _warm_up(decoder: Decoder, windows: Windows, channels: int) -> None:
    """Decode faint noise on windows of their own, so that nothing compiles in the loop."""
    end_s = math.ceil(decoder.front.window_s) + 1.0
    times_s = np.arange(0, end_s, 1 / decoder.rate_hz)
    # Around 5, since skin conductance near 0 would be rejected before it reached the decoder.
    noise = np.random.default_rng(0).normal(5, 1e-3, (len(times_s), channels))
    windows.push(times_s, noise.astype(np.float32))
    Track(decoder, windows).classify(end_s)


def _named(eeg: object, sc: object) -> str:
    present = [name for name, there in (("EEG", eeg), ("skin conductance", sc)) if there]
    return " and ".join(present) or "no signal"
