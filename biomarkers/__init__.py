"""Offline cohort studies. The loop never imports this package."""
