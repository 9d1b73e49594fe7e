"""What people touch: the command line, a live run, the windows and the reports."""

from bci.base import moved  # noqa: F401  (old import paths)
