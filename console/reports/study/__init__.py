"""The report of a study. `whole.py` puts its sections in order."""

from console.reports.study.whole import study_page

__all__ = ["study_page"]
