"""The parts of the live loop: its judge of the signal, its therapies and its watch."""
