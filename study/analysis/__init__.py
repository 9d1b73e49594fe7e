"""The statistics of a study. Nothing here writes a file."""
