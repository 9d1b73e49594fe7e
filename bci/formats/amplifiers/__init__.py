"""The binary formats of amplifiers and analysis programs, through maintained readers."""
