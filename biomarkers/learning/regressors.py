"""The five regression models of Ryu et al. (2024), held as plain numbers that can be stored."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from sklearn.ensemble import RandomForestRegressor
from sklearn.svm import SVR

from bci.base.storage import Frozen
from bci.signals import Floats

Family = Literal["linear", "svr_linear", "svr_poly", "svr_rbf", "forest"]
FAMILIES: tuple[Family, ...] = ("linear", "svr_linear", "svr_poly", "svr_rbf", "forest")
TREES = 40


def kernel(family: Family, a: Floats, b: Floats) -> Floats:
    """Between the rows of standardised (..., rows, features) arrays."""
    products, gamma = a @ b.mT, 1 / a.shape[-1]
    if family == "svr_poly":
        return np.asarray((gamma * products + 1) ** 2)
    if family == "svr_rbf":
        squares = (a**2).sum(axis=-1)[..., :, None] + (b**2).sum(axis=-1)[..., None, :]
        return np.asarray(np.exp(-gamma * (squares - 2 * products)))
    return products


def scaling(values: Floats) -> tuple[Floats, Floats]:
    """The mean and spread of each column; a constant one has a spread of 1."""
    return values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)


class Split(Frozen):
    """A node of a tree: a branch is a further split or a value."""

    feature: int
    threshold: float
    below: "Split | float"
    above: "Split | float"

    def features(self) -> set[int]:
        deeper = (side.features() for side in (self.below, self.above) if isinstance(side, Split))
        return {self.feature}.union(*deeper)


def _leaf(node: Split | float, row: Floats) -> float:
    while isinstance(node, Split):
        node = node.below if np.float32(row[node.feature]) <= node.threshold else node.above
    return node


class Regressor(Frozen):
    """A weighted sum of kernels, or a mean of trees, over standardised features."""

    family: Family
    mean: list[float]
    spread: list[float]
    intercept: float = 0
    vectors: list[list[float]] = []  # noqa: RUF012
    weights: list[float] = []  # noqa: RUF012
    trees: list[Split | float] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _whole(self) -> Self:
        width = len(self.mean)
        used = {at for tree in self.trees if isinstance(tree, Split) for at in tree.features()}
        if (
            any(len(row) != width for row in (self.spread, *self.vectors))
            or len(self.weights) != len(self.vectors)
            or not used <= set(range(width))
            or min(self.spread, default=0) <= 0
        ):
            raise ValueError("its parts do not fit together")
        return self

    def standardised(self, x: Floats) -> Floats:
        return np.asarray((x - self.mean) / self.spread)

    def predict(self, x: Floats) -> Floats:
        x = self.standardised(x)
        if self.trees:
            return np.array([np.mean([_leaf(tree, row) for tree in self.trees]) for row in x])
        vectors = np.reshape(self.vectors, (-1, x.shape[1]))
        return np.asarray(kernel(self.family, x, vectors) @ self.weights + self.intercept)


def grow_forest(x: Floats, y: Floats) -> RandomForestRegressor:
    return RandomForestRegressor(TREES, max_depth=3, oob_score=True, random_state=0).fit(x, y)


def _splits(tree: RandomForestRegressor, node: int = 0) -> Split | float:
    if (below := tree.children_left[node]) < 0:
        return float(tree.value[node].item())
    return Split(
        feature=int(tree.feature[node]),
        threshold=tree.threshold[node],
        below=_splits(tree, below),
        above=_splits(tree, tree.children_right[node]),
    )


def fit_regressor(family: Family, x: Floats, y: Floats) -> Regressor:
    """The rating is standardised too, so that the SVR's C and epsilon suit any scale."""
    mean, spread = scaling(x)
    x = (x - mean) / spread
    parts: dict[str, object]
    if family == "forest":
        parts = {"trees": [_splits(tree.tree_) for tree in grow_forest(x, y).estimators_]}
    elif family == "linear":
        slopes = np.linalg.lstsq(x, y - y.mean())[0]
        parts = {"vectors": [slopes.tolist()], "weights": [1], "intercept": y.mean()}
    else:
        centre, unit = scaling(y)
        model = SVR(kernel="precomputed").fit(kernel(family, x, x), (y - centre) / unit)
        parts = {
            "vectors": x[model.support_].tolist(),
            "weights": (model.dual_coef_[0] * unit).tolist(),
            "intercept": model.intercept_[0] * unit + centre,
        }
    scale = {"family": family, "mean": mean.tolist(), "spread": spread.tolist()}
    return Regressor.model_validate(scale | parts)
