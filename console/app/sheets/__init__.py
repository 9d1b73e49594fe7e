"""The questions that are laid over a page."""
