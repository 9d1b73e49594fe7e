"""Reading and writing users' files. Start at `read.read_recording`."""
