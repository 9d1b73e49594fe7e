"""One module a command: measure the cohort, then tabulate and test."""
