"""Offline cohort studies. The loop never imports this package.

cohort/    from a manifest or a BIDS data set to cleaned recordings, one cached job a file
measures/  what is computed from one recording
inference/ the design, its linear models, and correction by clusters
learning/  folds by person, scores and models
studies/   one module a command: measure the cohort, then tabulate and test
networks/  the neural models of `classify`; only they need torch
"""
