"""Folds by person, scores and models. Nothing here reads a recording."""
