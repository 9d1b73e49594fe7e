"""What is kept of a person and of a run, and the check that a run replays."""
