"""Twins of the rig: they speak the real protocols, so the production drivers run on them."""
