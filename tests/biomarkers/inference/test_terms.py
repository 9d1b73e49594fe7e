import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import anova_lm

from biomarkers.inference.design import PERSON, Design
from biomarkers.studies.groups import compare_columns, compare_groups


def compared(table, design=None):
    anova, tukey = compare_groups(table.assign(measure="x"), ["measure"], design)
    return anova.set_index("effect"), tukey


def test_a_difference_in_age_is_no_difference_between_groups():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"subject": range(40), "group": np.repeat(["a", "b"], [17, 23])})
    table["age"] = random.normal(40 + 12 * (table["group"] == "b"), 8)
    table["value"] = random.normal(0.2 * table["age"])
    design = Design(covariates=table.set_index(PERSON)[["age"]])
    plain, adjusted = (compared(table, one)[0].loc["group"] for one in (None, design))
    assert plain["p"] < 0.001 < 0.05 < adjusted["p"]
    fit = smf.ols("value ~ group + age", table).fit()
    assert adjusted[["f", "p"]].tolist() == pytest.approx(
        anova_lm(fit, typ=2).loc["group", ["F", "PR(>F)"]].tolist()
    )
    assert adjusted["cohens_d"] == pytest.approx(-fit.params["group[T.b]"] / fit.scale**0.5)


def crossed(sizes=(8, 11), conditions=("off", "on")):
    cells = {f"{g}, {c}": (g, c) for g in "ab" for c in conditions}
    people = enumerate(np.repeat(["a", "b"], sizes))
    rows = [(n, f"{g}, {c}", g, c) for n, g in people for c in conditions]
    return pd.DataFrame(rows, columns=[*PERSON, "g", "c"]), Design(cells)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_groups_by_conditions_is_the_mixed_model():
    (table, design), random = crossed(), np.random.default_rng(1)
    own = 2 * random.normal(size=19)[table["subject"]]
    table["value"] = random.normal(own + 2 * (table["group"] == "b, on"))
    anova = compared(table, design)[0]
    fit = smf.mixedlm("value ~ C(g, Sum) * C(c, Sum)", table, groups="subject").fit()
    assert anova.index.tolist() == ["group", "condition", "group x condition"]
    assert anova["f"].tolist() == pytest.approx((fit.tvalues.iloc[1:4] ** 2).tolist(), rel=1e-2)
    change = table.pivot(index=["g", "subject"], columns="c", values="value").eval("off - on")
    assert anova["p"].iloc[2] == pytest.approx(stats.ttest_ind(change["a"], change["b"]).pvalue)


def test_the_level_holds_where_one_group_misses_a_strong_condition():
    (table, design), random = crossed((12, 12), ("off", "on", "sham")), np.random.default_rng(2)
    table = table[(table["c"] != "on") | (table["subject"] > 5)]
    own = random.normal(size=(24, 2000))[table["subject"]]
    values = random.normal(own + 5 * (table[["c"]] == "on").to_numpy())
    wide = pd.DataFrame(values, pd.MultiIndex.from_frame(table[PERSON])).rename_axis(columns="n")
    anova = compare_columns(wide, design, post_hoc=False)[0]
    found = (anova["p"] < 0.05).groupby(anova["effect"]).mean()
    assert found.to_dict() == pytest.approx(
        {"group": 0.05, "condition": 1, "group x condition": 0.05}, abs=0.015
    )


def test_the_interval_of_d_covers_the_truth():
    people = pd.MultiIndex.from_arrays([range(30), ["a", "b"] * 15], names=PERSON)
    values = np.random.default_rng(3).normal(np.tile([[0.8], [0]], (15, 2000)))
    anova = compare_columns(pd.DataFrame(values, people).rename_axis(columns="n"))[0]
    assert anova.eval("cohens_d_low < 0.8 < cohens_d_high").mean() == pytest.approx(0.95, abs=0.02)


def test_tukeys_p_is_right_where_it_is_interpolated():
    people = pd.MultiIndex.from_arrays([range(18), [*"abc"] * 6], names=PERSON)
    values = np.random.default_rng(4).normal(np.tile([[2], [0], [0]], (6, 30)))
    tukey = compare_columns(pd.DataFrame(values, people).rename_axis(columns="n"))[1]
    first = tukey["n"].iloc[0]
    exact = stats.tukey_hsd(*values[:, first].reshape(6, 3).T).pvalue[np.triu_indices(3, 1)]
    assert tukey["p_tukey"].head(3).tolist() == pytest.approx(exact, rel=0.02)
