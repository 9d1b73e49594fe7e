"""The engine: plain, synchronous code driven by sample timestamps."""

__version__ = "0.1.0"
