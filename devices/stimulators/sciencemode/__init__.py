"""What Hasomed's stimulators share: the port, the frames, and the low-level mode."""
