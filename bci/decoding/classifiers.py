"""Trained classifiers as plain arrays. Each gives the log odds of pain, for balanced classes."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bci.decoding.arrays import Array
from bci.signals import Floats
from bci.storage import Frozen

Score = Callable[[Floats], Floats]  # (..., features) in, (...) out


class Linear(Frozen):
    """A weighted sum; the z-score and the calibration are folded into the weights."""

    kind: Literal["linear"] = "linear"
    weights: Array
    intercept: float

    @property
    def feature_shape(self) -> tuple[int, ...]:
        return self.weights.shape

    def scaled(self, slope: float, offset: float) -> Self:
        """The classifier whose score is `slope` times this one's, plus `offset`."""
        weights = Array.of(slope * self.weights.unpack())
        return self.model_copy(
            update={"weights": weights, "intercept": slope * self.intercept + offset}
        )

    def scorer(self) -> Score:
        weights = self.weights.unpack()
        return lambda features: features @ weights + self.intercept


class RbfSvm(Linear):
    """A z-score, then a weighted sum of Gaussian kernels at the support vectors."""

    kind: Literal["rbf-svm"] = "rbf-svm"  # type: ignore[assignment]
    mean: Array
    scale: Array
    support: Array
    gamma: float = Field(gt=0)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        wanted = self.weights.shape + self.mean.shape
        if self.support.shape != wanted or self.scale.shape != self.mean.shape:
            raise ValueError("the arrays' shapes disagree")
        return self

    @property
    def feature_shape(self) -> tuple[int, ...]:
        return self.mean.shape

    def scorer(self) -> Score:
        mean, scale, support = self.mean.unpack(), self.scale.unpack(), self.support.unpack()
        weights, gamma = self.weights.unpack(), self.gamma
        # |z - s|^2 = |z|^2 - 2 z.s + |s|^2, so one matrix product gives every distance.
        crossed = np.ascontiguousarray(2 * gamma * support.T)
        own = gamma * np.vecdot(support, support)

        def score(features: Floats) -> Floats:
            z = (features - mean) / scale
            exponents = z @ crossed - own - gamma * np.vecdot(z, z)[..., None]
            return np.asarray(np.exp(exponents) @ weights + self.intercept)

        return score


Classifier = Annotated[Linear | RbfSvm, Field(discriminator="kind")]
