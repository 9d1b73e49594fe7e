"""The edges: LSL, OSC, the stimulator, the VR bridge, and a simulated twin of each."""

from bci.base import moved  # noqa: F401  (old import paths)
