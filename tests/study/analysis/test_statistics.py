import numpy as np
import pytest
from scipy import stats

from study.analysis.statistics import compare, friedman, holm, paired, too_few

SLEEP = [1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4]  # Student's differences, of 1908


def test_students_data():
    result = paired(SLEEP)
    assert result.interval == pytest.approx((0.7001, 2.4599), abs=1e-4)
    assert result.effect == pytest.approx(1.2846, abs=1e-4)
    assert result.effect_interval == pytest.approx((0.41, 2.12), abs=0.01)
    assert (result.test, result.p) == ("Wilcoxon", 2 / 2**9)  # 4.6 makes them not normal
    assert paired([-d for d in SLEEP]).effect_interval == pytest.approx((-2.12, -0.41), abs=0.01)


def test_normal_differences_get_a_t_test():
    values = stats.norm.ppf(np.linspace(0.1, 0.9, 8)) + 0.7
    result = paired(values)
    assert (result.test, result.p) == ("t", pytest.approx(stats.ttest_1samp(values, 0).pvalue))


def test_wilcoxon_is_exact_with_ties():
    values = np.array([1, 1, 1, -1, 2, 2, 0, -2, 40.0])
    oracle = stats.wilcoxon(values, method=stats.PermutationMethod())
    assert paired(values).p == pytest.approx(oracle.pvalue)


@pytest.mark.parametrize("values", [[5, 5.1, 5.05], [-0.001, 0, 0.001], [5, 5.1, 4.9] * 30])
def test_extreme_effects_lie_inside_their_intervals(values):
    low, high = (result := paired(values)).effect_interval
    assert low < result.effect < high


def test_too_few_or_equal_values_claim_nothing():
    assert paired([]).mean is None and paired([1, 2]).p is None
    assert (paired([0] * 5).p, paired([2] * 5).p, paired([2] * 5).effect) == (1, 0.0625, None)
    assert friedman(np.ones((4, 3))).p == 1
    assert "too few" in too_few(2) and "0.062" in too_few(5) and not too_few(6)


def test_holm():
    assert holm([0.04, None, 0.01, 0.03]) == pytest.approx([0.06, None, 0.03, 0.06])


def test_friedman():
    tied = np.random.default_rng(0).integers(0, 4, (9, 4)).astype(float)
    assert friedman(tied).chi_square == pytest.approx(stats.friedmanchisquare(*tied.T).statistic)
    agreeing = friedman(np.tile([1.0, 2, 3], (3, 1)))
    assert (agreeing.kendall_w, agreeing.p) == pytest.approx((1, 1 / 36), abs=0.003)


def test_people_are_matched_by_name():
    a = {f"P{n}": float(n) for n in range(7)}
    b = {name: a[name] + 1 for name in reversed(a)}
    found = compare({"a": a, "b": b, "c": {name: a[name] + 2 for name in list(a)[1:]}, "d": {}})
    assert (found.pairs["a", "b"].mean, found.pairs["a", "b"].people) == (-1, 7)
    assert found.friedman.people == 6
    assert found.pairs["a", "c"].post_hoc_p == pytest.approx(6 * stats.norm.sf(2 / np.sqrt(1 / 3)))
