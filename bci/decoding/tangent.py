"""Covariances as vectors in a tangent space (Barachant et al. 2012). pyriemann is the oracle."""

from collections.abc import Callable

import numpy as np

from bci.signals import Floats


def covariances(window: Floats) -> Floats:
    """(bands, channels, samples) of zero mean in, (bands, channels, channels) out."""
    return np.asarray(window @ window.mT / window.shape[-1])


def whiteners(references: Floats) -> Floats:
    """The inverse square root of each reference covariance."""
    return on_eigenvalues(references, lambda values: values**-0.5)


class TangentSpace:
    """Maps each band's covariance, shrunk towards that band's reference, to a vector there.

    Half a second of a narrow band has fewer degrees of freedom than a cap has channels, so
    without shrinkage most of the logarithm would be noise.
    """

    def __init__(self, whiteners: Floats, shrinkage: float) -> None:
        self._whiteners, self._shrinkage = whiteners, shrinkage
        rows, columns = np.triu_indices(whiteners.shape[-1])
        self._upper = rows * whiteners.shape[-1] + columns
        self._weights = np.where(rows == columns, 1, np.sqrt(2))

    def __call__(self, covariances: Floats) -> Floats:
        logs = on_eigenvalues(
            self._whiteners @ covariances @ self._whiteners,
            lambda values: np.log((1 - self._shrinkage) * values + self._shrinkage),
        )
        return np.ravel(logs.reshape(len(logs), -1).take(self._upper, axis=1) * self._weights)


def on_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)
