"""Recordings as text tables, as the programs of devices export them."""
