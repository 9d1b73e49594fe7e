"""Trained classifiers as plain arrays. Each gives the log odds of pain, for balanced classes."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bci.base.storage import Frozen
from bci.decoding.arrays import Array
from bci.decoding.kernel import summing_kernel
from bci.signals import Floats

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
        if len(wanted) != 2 or self.support.shape != wanted or self.scale.shape != self.mean.shape:
            raise ValueError("the arrays' shapes disagree")
        return self

    @property
    def feature_shape(self) -> tuple[int, ...]:
        return self.mean.shape

    def scorer(self) -> Score:
        arrays = [each.unpack() for each in (self.mean, self.scale, self.support, self.weights)]
        mean, scale, support, weights = arrays
        gamma, intercept = self.gamma, self.intercept

        def score(features: Floats) -> Floats:
            rows = features.reshape(-1, len(mean))
            scores = _kernel_sums(rows, mean, scale, support, weights, gamma, intercept)
            return scores.reshape(features.shape[:-1])

        return score


@summing_kernel
def _kernel_sums(
    rows: Floats, mean: Floats, scale: Floats, support: Floats, weights: Floats,
    gamma: float, intercept: float,
) -> Floats:  # fmt: skip
    scores = np.full(len(rows), intercept)
    for row in range(len(rows)):
        z = (rows[row] - mean) / scale
        for vector in range(len(support)):
            distance = 0.0
            for i in range(len(z)):
                distance += (z[i] - support[vector, i]) ** 2
            scores[row] += weights[vector] * np.exp(-gamma * distance)
    return scores


Classifier = Annotated[Linear | RbfSvm, Field(discriminator="kind")]
