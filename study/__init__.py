"""A study around the loop: outcomes, allocation and blinding, statistics, and export."""
