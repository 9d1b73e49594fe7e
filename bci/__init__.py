"""The engine: plain, synchronous code driven by sample timestamps."""

from bci.base import moved  # noqa: F401  (old import paths)

__version__ = "0.1.0"
