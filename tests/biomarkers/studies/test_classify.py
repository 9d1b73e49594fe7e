import numpy as np
import pandas as pd
import pytest

from biomarkers.cohort.simulate import simulate_recording
from biomarkers.learning.folds import Examples, Fold, carried
from biomarkers.learning.lasso import fit_power_lasso
from biomarkers.measures.bands import Band, band_pass
from biomarkers.studies.classify import Scoring, study_lasso

CHANNELS = ("Fp1", "Fp2", "C3", "C4")


@pytest.fixture
def scored(cohort_of, quick):
    """The lasso's study of twelve people at 128 Hz, of whom every other one is changed."""

    def study(change, covariates=None):
        raws = [simulate_recording(n, 0, 12, 128, CHANNELS) for n in range(12)]
        for raw in raws[1::2]:
            raw[:] = change(raw.get_data())
        cohort = cohort_of([(raw, n, "ab"[n % 2]) for n, raw in enumerate(raws)])
        if covariates:
            covariates = pd.DataFrame(covariates, [entry.file for entry in cohort.entries])
        found = study_lasso(cohort, quick, Scoring(3, 2, 0, covariates=covariates))
        everything = (*found.validations, *found.controls)
        accuracies = {one.name: one.spread("segment_accuracy").mean for one in everything}
        return accuracies, " ".join(cohort.notices)

    return study


def test_riemann_sees_a_difference_in_covariance_that_power_cannot(scored):
    accuracies, notices = scored(lambda data: data * [[1], [-1], [1], [1]])
    assert accuracies["riemann"] > 0.95
    assert accuracies["lasso"] < 0.7
    assert "may have learnt" not in notices


def test_muscle_and_age_are_named_where_they_tell_the_groups_as_well(scored):
    ages = {"age": [30, 60] * 5 + [np.nan, 60]}
    accuracies, notices = scored(lambda x: x + 2 * band_pass(x, 128, Band("", 35, 60)), ages)
    assert accuracies["lasso"] > 0.9  # from 30 to 45 Hz, although gamma does not fit whole
    assert accuracies["riemann below 30 Hz"] < 0.75
    assert "by power above 45 Hz (AUC 1.00) and by covariates alone" in notices


def test_the_lasso_sees_through_differences_in_overall_power():
    random, people = np.random.default_rng(0), np.arange(120).astype(str)
    x = random.normal(size=(120, 1, 1)) + random.normal(0, 0.02, (120, 19, 5))
    x[1::2, 3, 1] += 0.1
    examples = Examples(x, np.tile(["a", "b"], 60), people, people)
    model = fit_power_lasso(examples[np.arange(60)])
    assert np.mean(model.probabilities(x[60:]).argmax(axis=1) == np.arange(60) % 2) > 0.9
    assert model.weights[1].argmax() == 3 * 5 + 1


def test_a_baseline_has_the_models_own_folds_or_none():
    def rows(files):
        files = np.array(files)
        return Examples(files, np.array(["a", "b"])[files % 2], files, files, files=files)

    split, draws = rows([0, 0, 1, 2, 3]), [[Fold(np.arange(3), np.arange(3, 5))]]
    ((moved,),) = carried(draws, split, rows([3, 2, 2, 1, 0]))
    assert (moved.train.tolist(), moved.test.tolist()) == ([3, 4], [0, 1, 2])
    assert not carried(draws, split, rows([0, 2, 3]))
