"""A decoder is a front end and a classifier: one modality's window in, a probability out."""

from typing import Self

from pydantic import Field, model_validator
from scipy.special import expit

from bci.decoding.classifiers import Classifier
from bci.decoding.frontends import ClassicEeg, Skin
from bci.decoding.windows import Windows
from bci.storage import Frozen


class Decoder(Frozen):
    front: ClassicEeg | Skin
    classifier: Classifier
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
    front: ClassicEeg

    @property
    def channels(self) -> tuple[str, ...]:
        return self.front.channels


class ScDecoder(Decoder):
    front: Skin
    lag_s: float = 0.0  # how long after a trial's onset its training windows began


class Track:
    """A decoder at work on one stream."""

    def __init__(self, decoder: Decoder, windows: Windows) -> None:
        self.windows = windows
        self._extract, self._score = decoder.front.extractor(), decoder.classifier.scorer()

    def classify(self, end_s: float) -> tuple[float | None, str]:
        """The probability of pain in the window that ends then, or why there is none."""
        window = self.windows.at(end_s)
        if isinstance(window, str):
            return None, window
        features = self._extract(window)
        if features is None:
            return None, "artefact"
        probability = float(expit(self._score(features)))
        return (probability, "") if 0 <= probability <= 1 else (None, "NaN")
