"""What comes in: a thread for each source, all on one clock."""
