import numpy as np
import pandas as pd
import pytest
from scipy import stats

from biomarkers.studies.groups import compare_groups


def tidy(subjects, groups, **measures):
    table = pd.DataFrame({"subject": subjects, "group": groups} | measures)
    return table.melt(["subject", "group"], var_name="measure")


def test_between_people_it_is_the_textbook_anova_and_tukey():
    groups = np.repeat(["a", "b", "c"], [5, 7, 6])
    real, noise = np.random.default_rng(0).normal(size=(2, 18))
    real[groups == "a"] += 2
    noise[0] = np.nan
    table = tidy(range(18), groups, real=real, noise=noise, constant=1.0)
    # A second file from everyone must not double the sample.
    anova, tukey = compare_groups(pd.concat([table, table]), ["measure"])
    anova = anova.set_index("measure")
    samples = [real[groups == name] for name in "abc"]
    assert anova.loc["real", ["f", "p"]].tolist() == pytest.approx(stats.f_oneway(*samples))
    assert anova["people"].to_dict() == {"real": 18, "noise": 17}
    assert anova["p_fdr"].tolist() == pytest.approx(stats.false_discovery_control(anova["p"]))
    expected = stats.tukey_hsd(*samples).pvalue[np.triu_indices(3, 1)]
    assert tukey["p_tukey"].tolist() == pytest.approx(expected)


def test_within_people_it_is_the_paired_test():
    random = np.random.default_rng(0)
    before = 10 * random.normal(size=8)
    after = before + 1 + 0.5 * random.normal(size=8)
    table = tidy([*range(8)] * 2, np.repeat(["off", "on"], 8), x=[*before, *after])
    (row,) = compare_groups(table, ["measure"])[0].itertuples()
    assert (row.design, row.p) == (
        "within people",
        pytest.approx(stats.ttest_rel(before, after)[1]),
    )


def test_one_group_gives_no_test():
    assert compare_groups(tidy(range(3), "a", x=[1.0, 2, 3]), ["measure"])[0].empty
