"""What people touch: the command line, a live run, the windows and the reports."""
