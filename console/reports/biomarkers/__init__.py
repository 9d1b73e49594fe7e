"""The reports of `pain-bci biomarkers`, one module a study."""
