"""Trained classifiers as plain arrays. Each gives the log odds of pain, for balanced classes."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from bci.base.storage import Frozen
from bci.decoding.arrays import Array
from bci.decoding.kernel import kernel, summing_kernel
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


class Trees(Linear):
    """A sum of decision trees of one depth, plus a weighted sum of the features.

    Nodes are numbered level by level, so node n leads to 2n + 1 or, above its threshold, 2n + 2.
    """

    kind: Literal["trees"] = "trees"  # type: ignore[assignment]
    splits: Array  # (trees, nodes): which feature each node looks at
    thresholds: Array  # (trees, nodes)
    leaves: Array  # (trees, nodes + 1)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        trees, nodes = self.splits.shape
        if (
            self.thresholds.shape != (trees, nodes)
            or nodes & (nodes + 1)  # whole levels only
            or self.leaves.shape != (trees, nodes + 1)
            or not np.isin(self.splits.unpack(), np.arange(self.weights.shape[0])).all()
        ):
            raise ValueError("the trees do not fit each other, or the features")
        return self

    def scaled(self, slope: float, offset: float) -> Self:
        leaves = Array.of(slope * self.leaves.unpack())
        return super().scaled(slope, offset).model_copy(update={"leaves": leaves})

    def scorer(self) -> Score:
        linear, splits = super().scorer(), self.splits.unpack().astype(np.intp)
        thresholds, leaves = self.thresholds.unpack(), self.leaves.unpack()

        def score(features: Floats) -> Floats:
            sums = _leaf_sums(features.reshape(-1, features.shape[-1]), splits, thresholds, leaves)
            return linear(features) + sums.reshape(features.shape[:-1])

        return score


@kernel
def _leaf_sums(
    rows: Floats, splits: NDArray[np.intp], thresholds: Floats, leaves: Floats
) -> Floats:
    sums, nodes = np.zeros(len(rows)), splits.shape[1]
    at = np.empty(len(splits), np.intp)
    for row in range(len(rows)):
        at[:] = 0
        while len(at) and at[0] < nodes:  # a level at a time, so that no tree waits for another
            for tree in range(len(at)):
                node = at[tree]
                at[tree] = 2 * node + 1 + (rows[row, splits[tree, node]] > thresholds[tree, node])
        for tree in range(len(at)):
            sums[row] += leaves[tree, at[tree] - nodes]
    return sums


class MatchedFilter(Linear):
    """The best match of a waveform, whose `weights` are (channels, samples), within a window."""

    kind: Literal["matched"] = "matched"  # type: ignore[assignment]
    shifts: int = Field(ge=1)

    @property
    def feature_shape(self) -> tuple[int, ...]:
        channels, samples = self.weights.shape
        return (channels * (samples + self.shifts - 1),)

    def scorer(self) -> Score:
        weights, last = self.weights.unpack(), self.shifts - 1
        shifted = [np.pad(weights, ((0, 0), (i, last - i))).ravel() for i in range(self.shifts)]
        matches = np.transpose(shifted)
        return lambda features: (features @ matches).max(axis=-1) + self.intercept


Classifier = Annotated[Linear | RbfSvm | Trees | MatchedFilter, Field(discriminator="kind")]
