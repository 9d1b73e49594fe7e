"""From a person to a model: thresholds, trial protocols, training and evaluation."""

from bci.base import moved  # noqa: F401  (old import paths)
