"""A decoder is a front end and a classifier: one modality's window in, a probability out."""

import math
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen
from bci.decoding.classifiers import Classifier
from bci.decoding.drift import Drift, RunningMean
from bci.decoding.frontends import BandEeg, ClassicEeg, EvokedEeg, Front, Skin, TangentEeg
from bci.decoding.fusion import probability
from bci.decoding.windows import Windows


class Decoder(Frozen):
    front: Front
    classifier: Classifier
    drift: Drift | None = None
    weight: float = Field(ge=0, le=1)  # its share in the fusion

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.classifier.feature_shape != (len(self.front.names()),):
            raise ValueError("the classifier does not fit the features")
        return self

    @property
    def rate_hz(self) -> float:
        return self.front.rate_hz


class EegDecoder(Decoder):
    front: ClassicEeg | TangentEeg | EvokedEeg = Field(discriminator="kind")

    @property
    def channels(self) -> tuple[str, ...]:
        return self.front.channels

    @property
    def spare_channels(self) -> int:
        """How many of its channels, whichever they are, it can do without."""
        cap = self.front.cap if isinstance(self.front, BandEeg) else None
        return cap.spare_channels if cap else 0


class ScDecoder(Decoder):
    front: Skin
    lag_s: float = 0.0  # version 1: how long after a trial's onset its training windows began


class Reading(NamedTuple):
    """One window's probability of pain, or a note on why it has none."""

    p: float | None = None
    # For the trigger. Long rest looks like drift, so re-centring may only ever hold current back.
    cautious_p: float | None = None
    plain_p: float | None = None  # not re-centred, for a trigger that does that itself
    note: str = ""

    @classmethod
    def of(cls, log_odds: float, correction: float) -> "Reading":
        cautious_p = probability(log_odds + min(correction, 0))
        return cls(probability(log_odds + correction), cautious_p, probability(log_odds))


class Track:
    """A decoder at work on one stream."""

    def __init__(self, decoder: Decoder, windows: Windows) -> None:
        self.windows, self._drift = windows, decoder.drift
        self._extract, self._score = decoder.front.extractor(), decoder.classifier.scorer()
        self._mean: RunningMean | None = None

    def discard_until(self, resume_s: float) -> None:
        """Start the filters afresh with the samples from `resume_s` on."""
        self.windows.discard_until(resume_s)
        self._mean = None

    def classify(self, end_s: float) -> Reading:
        window = self.windows.at(end_s)
        if isinstance(window, str):
            return Reading(note=window)
        features = self._extract(window)
        if features is None:
            return Reading(note="artefact")
        if not math.isfinite(log_odds := float(self._score(features))):
            return Reading(note="NaN")
        if self._drift is None:
            return Reading.of(log_odds, 0)
        self._mean = self._mean or RunningMean(self._drift.memory_steps)
        return Reading.of(log_odds, self._mean.correction(log_odds - self._drift.centre))
