"""Guided procedures. Each is a plain script that asks an operator, in a window or a terminal."""
