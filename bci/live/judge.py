"""The one judgement of the signal, for `check`, arming, the display and the loop."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bci.decoding.cap import EYES_CLOSED_NOTE
from bci.engine import Step
from bci.ports import LATE_S, Sources
from bci.records.record import Header
from bci.sensing import quality
from bci.sensing.channels import find_channels
from bci.sensing.montage import main_channels

REMEMBERED, MOST_REJECTED = 8, 4  # windows; a blink spoils two or three
LATE_STEPS = 3  # in a row
LOOK_BACK_S = 6.0
EYES_CLOSED = (
    "The eyes seem to be closed, which this model cannot decode. Ask the participant to open them."
)
_NO_VERDICT = ("filling", "therapy", "missing")  # the last is judged by the timestamps


class Quality(NamedTuple):
    problem: str  # why no therapy may follow from this signal now, or ""
    bad: dict[str, str]  # the cause for each bad EEG channel, decoded or not
    filled_in: tuple[str, ...] = ()  # those of them that the model does without

    def warnings(self) -> list[str]:
        text = f"The model goes on without {', '.join(self.filled_in)}. Check those electrodes."
        return [text] if self.filled_in else []


class SignalJudge:
    """It weighs the timestamps, the raw samples, and what the decoder itself rejects or fills in.

    It begins by decoding the last few seconds. A loop then keeps it up to date through `hear`.
    """

    def __init__(self, header: Header, sources: Sources) -> None:
        self._sources, eeg = sources, sources.eeg
        self._by_skin = header.model is not None and header.model.eeg is None
        self._spare = header.model.eeg.spare_channels if header.model and header.model.eeg else 0
        decoded = header.decoded_channels
        if eeg and header.model is None:
            decoded = main_channels(header.settings.decoding, eeg.channels)
        self._decoded = self._labels(decoded) if eeg else []
        self._rejections: deque[str] = deque(maxlen=REMEMBERED)  # "" for a window that passed
        self._delays_s: deque[float] = deque([0.0], maxlen=LATE_STEPS)
        self._lost: Mapping[str, str] = {}
        if header.model is not None:
            self._look_back(header)

    def hear(self, step: Step, delay_s: float, lost_channels: Mapping[str, str]) -> None:
        if (note := step.sc_note if self._by_skin else step.eeg_note) not in _NO_VERDICT:
            self._rejections.append(note)
        self._delays_s.append(delay_s)
        self._lost = dict(lost_channels)

    def judge(self, raw: Mapping[str, str] | None = None) -> Quality:
        """`raw` stands in for the raw samples' bad channels, while a train disturbs them."""
        lost = dict(zip(self._labels(tuple(self._lost)), self._lost.values(), strict=True))
        bad = lost | dict(self._sources.bad_channels() if raw is None else raw)
        filled_in = tuple(lost) if len(lost) <= self._spare else ()
        barring = {name: bad[name] for name in self._decoded if name in bad.keys() - filled_in}
        notes = [note for note in self._rejections.copy() if note]
        rejecting = notes and len(notes) >= min(len(self._rejections), MOST_REJECTED + 1)
        eyes_closed = rejecting and notes[-1] == EYES_CLOSED_NOTE
        if rejecting and not (barring or eyes_closed or self._by_skin):
            barring = dict.fromkeys(self._suspects(filled_in), "rejected")
        problem = self._sources.problem(())
        if barring and not problem:
            problem = quality.complaint(barring)
        if eyes_closed and not problem:
            problem = EYES_CLOSED
        if rejecting and not problem:
            problem = f"Skin conductance cannot be decoded ({notes[-1]}). Check its electrodes."
        if (delay_s := min(self._delays_s.copy())) > LATE_S and not problem:
            problem = (
                f"Decisions come {delay_s:.1f} s late, so each is dropped. Close other programs, "
                "and check the clock that stamps the signal."
            )
        return Quality(problem, bad | barring, filled_in)

    def _labels(self, channels: tuple[str, ...]) -> list[str]:
        """As the stream spells them."""
        available = self._sources.eeg.channels if self._sources.eeg else ()
        return [available[index] for index in find_channels(channels, available, "The EEG")]

    def _suspects(self, filled_in: tuple[str, ...]) -> list[str]:
        """The decoded channels that swing far more than the others; failing that, all."""
        eeg, names = self._sources.eeg, [name for name in self._decoded if name not in filled_in]
        assert eeg is not None
        samples_uv = eeg.ring.latest(round(quality.WINDOW_S * eeg.rate_hz))[1]
        swings_uv = np.ptp(np.nan_to_num(samples_uv[:, [*map(eeg.channels.index, names)]]), axis=0)
        return [names[i] for i in np.flatnonzero(swings_uv > 2 * np.median(swings_uv))] or names

    def _look_back(self, header: Header) -> None:
        eeg, sc = self._sources.eeg, self._sources.sc
        if (source := sc if self._by_skin else eeg) is None or not source.ring.count:
            return
        times_s, samples = source.ring.latest(round(LOOK_BACK_S * source.rate_hz))
        never = header.model_copy(update={"schedule_s": ()})
        engine = never.engine(max(times_s[0], times_s[-1] - LOOK_BACK_S), eeg, sc)
        (engine.push_sc if self._by_skin else engine.push_eeg)(times_s, samples)
        for step in engine.advance(engine.complete_s):
            self.hear(step, 0.0, engine.lost_channels)
