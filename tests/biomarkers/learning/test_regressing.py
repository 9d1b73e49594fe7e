import numpy as np
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from biomarkers.cohort.workers import Workers
from biomarkers.learning import regressors, subsets
from biomarkers.learning.regressors import Regressor, fit_regressor, grow_forest

pytestmark = pytest.mark.filterwarnings("ignore:Some inputs do not have OOB scores")


@pytest.fixture(autouse=True)
def small_forest(monkeypatch):
    monkeypatch.setattr(regressors, "TREES", 8)


def table(seed, effect=0.0, people=20):
    random = np.random.default_rng(seed)
    x = random.normal(size=(people, 20))
    return x, 5 + effect * (x[:, 3] - x[:, 7]) + random.normal(size=people)


@pytest.mark.parametrize("family", regressors.FAMILIES)
def test_a_stored_model_predicts_what_scikit_learn_does(family):
    x, y = table(0, 2)
    new, scaler = table(1)[0], StandardScaler().fit(x)
    if family == "forest":
        expected = grow_forest(scaler.transform(x), y).predict(scaler.transform(new))
    else:
        kernel = family.removeprefix("svr_")
        model = LinearRegression() if family == "linear" else SVR(kernel=kernel, degree=2, coef0=1)
        scaled = TransformedTargetRegressor(model, transformer=StandardScaler())
        expected = make_pipeline(StandardScaler(), scaled).fit(x, y).predict(new)
    stored = Regressor.model_validate_json(fit_regressor(family, x, y).model_dump_json())
    np.testing.assert_allclose(stored.predict(new), expected, atol=0.02)


def test_noise_scores_nothing_unless_selected_as_published():
    x, y = table(0)
    assert subsets.r_squared(y, subsets.nested(x, y, Workers()).predicted) < 0.05
    assert 1 - subsets.as_published(x, y, Workers())[0].error > 0.4
    assert subsets.chance(x, y, 9, Workers())[1] > 0.1


def test_a_planted_effect_is_found():
    x, y = table(0, effect=3)
    nested = subsets.nested(x, y, Workers())
    assert subsets.r_squared(y, nested.predicted) > 0.7
    assert all({3, 7} <= set(choice.subset) for choice in nested.choices)
    chance_r2, p = subsets.chance(x, y, 19, Workers())
    assert chance_r2 < 0.1
    assert p == 0.05


def test_a_persons_own_rating_has_no_say_in_their_prediction():
    x, y = table(0, effect=1, people=8)
    before = subsets.nested(x, y, Workers()).predicted
    y[0] += 50
    after = subsets.nested(x, y, Workers()).predicted
    assert after[0] == before[0]
    assert after[1] != before[1]
