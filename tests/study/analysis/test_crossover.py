import pandas as pd
import pytest
import statsmodels.formula.api as smf

from study.analysis.crossover import Observation, fit
from study.analysis.power import Assumptions, power_of, simulated_trials


def trial(people=12, **more):
    return next(simulated_trials(Assumptions(1.5, 0.5, 1.2, **more), people, 1, seed=4))


def test_it_is_the_textbook_model_also_with_visits_missing():
    observations = trial(drop_out=0.4, period_effect=-0.7)[1:]
    formula = "after ~ C(condition) + C(period) + before + C(subject)"
    oracle, ours = smf.ols(formula, pd.DataFrame(observations)).fit(), fit(observations)
    assert ours.df == oracle.df_resid and ours.visits < len(observations) < 35
    for estimate, name, sign in (
        (ours.pairs["active", "sham"], "C(condition)[T.sham]", -1),
        (ours.pairs["active", "yoked"], "C(condition)[T.yoked]", -1),
        (ours.periods[3], "C(period)[T.3]", 1),
        (ours.baseline, "before", 1),
    ):
        ends = sorted(sign * oracle.conf_int().loc[name])
        assert (estimate.value, *estimate.interval, estimate.p) == pytest.approx(
            (sign * oracle.params[name], *ends, oracle.pvalues[name])
        )
    overall = oracle.f_test("C(condition)[T.sham] = 0, C(condition)[T.yoked] = 0")
    assert ours.tests["condition"].p == pytest.approx(float(overall.pvalue))


def test_what_the_data_cannot_tell_apart_is_not_estimated():
    same_order = [
        Observation(f"P{n}", period, name, 5 + n * period % 3, 3 + period + n % 2 * period)
        for n in range(6)
        for period, name in ((1, "active"), (2, "sham"))
    ]
    assert fit(same_order) is None and fit(trial()[::3]) is None and fit([]) is None
    constant = fit(each._replace(before=7) for each in trial())
    assert constant.baseline is None and constant.pairs["active", "sham"].p < 0.05


def test_scores_without_any_error_give_a_difference_and_no_test():
    exact = fit(each._replace(after=3 + 2 * (each.condition == "sham")) for each in trial())
    pair = exact.pairs["active", "sham"]
    assert (pair.value, pair.interval, pair.p) == (pytest.approx(-2), None, None)


def test_no_effect_is_seldom_found_under_a_period_effect_and_drop_outs():
    nothing = Assumptions(0, 0, 1.2, drop_out=0.3, period_effect=-0.7)
    assert power_of(nothing, 10, 200).share("sham") <= 0.03


def test_power_gives_the_fewest_whole_blocks(cli):
    result = cli("study", "power", "--effect", 1.3, "--trials", 100, "--json").json
    powers = {each["people"]: min(each["power"].values()) for each in result["tried"]}
    assert result["people"] == 18 and powers[12] < 0.8 <= powers[18]
    for arguments, message in (
        (("--effect", 0), "effect of 0"),
        (("--effect", 0.01), "more than 600 people"),
        (("--sd", "nan"), "cannot be nan"),
        (("--power", 80), "such as 0.8"),
        (("--drop-out", 15), "Give 0 to 0.9"),
    ):
        assert message in cli("study", "power", *arguments, status=2).err
