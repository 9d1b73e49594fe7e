"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile at the first call and cache on disk. Division by zero gives NaN, as in numpy."""
    return cast(Callable[P, R], njit(cache=True, error_model="numpy")(function))


def summing_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel whose sums may be reordered, and so vectorised. Never for time stamps."""
    compile_ = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
    return cast(Callable[P, R], compile_(function))
