"""The steps of `calibration.training`: examples, candidates, folds, scores and checks."""
