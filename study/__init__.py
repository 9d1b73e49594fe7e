"""A study around the loop: outcomes, allocation and blinding, statistics, and export."""

from bci.base import moved  # noqa: F401  (old import paths)
