"""The bench check: the stimulator into resistors, before it ever meets a person."""
