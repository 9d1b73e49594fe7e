"""The files that stand beside a recording in a BIDS data set."""
