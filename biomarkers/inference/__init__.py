"""Tests between groups: the design, its linear models, and correction by clusters."""
