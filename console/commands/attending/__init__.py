"""Staying with a live session: in a window where there is a display, else in the terminal."""
