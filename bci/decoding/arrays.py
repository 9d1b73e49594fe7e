"""Arrays inside a JSON file, bit for bit."""

import base64
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from bci.base.storage import Frozen
from bci.signals import Floats


class Array(Frozen):
    """Little-endian float64 in C order, as Base64."""

    shape: tuple[int, ...]
    base64: str

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        array = np.asarray(values, "<f8")
        return cls(shape=array.shape, base64=base64.b64encode(array.tobytes()).decode())

    def unpack(self) -> Floats:
        flat = np.frombuffer(base64.b64decode(self.base64, validate=True), "<f8")
        return flat.reshape(self.shape).astype(np.float64)

    @model_validator(mode="after")
    def _whole_and_finite(self) -> Self:
        values = self.unpack()
        if values.shape != self.shape or not np.isfinite(values).all():
            raise ValueError("the numbers are not finite, or not of the stated shape")
        return self
