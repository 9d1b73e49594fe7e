"""Comparisons within people, as tables and as a figure."""

import math
from collections.abc import Mapping
from statistics import fmean

from matplotlib.axes import Axes

from console.reports.page import GREY, Page
from console.reports.study_words import estimate, p_phrase, p_value, people
from study.analysis.statistics import ByPerson, Comparison, Paired


def paired_table(page: Page, heading: str, tests: Mapping[str, Paired], caption: str) -> None:
    post_hoc = any(test.post_hoc_p is not None for test in tests.values())
    columns = [heading, "n", "Mean", "Effect (dz)", "Shapiro p", "p"] + ["Post hoc p"] * post_hoc
    rows = (
        [
            name,
            test.people,
            estimate(test.mean, test.interval, _digits(test)),
            estimate(test.effect, test.effect_interval, 1),
            p_value(test.shapiro_p),
            f"{p_value(test.corrected_p)}†"
            if test.test == "Wilcoxon"
            else p_value(test.corrected_p),
            *[p_value(test.post_hoc_p)] * post_hoc,
        ]
        for name, test in tests.items()
    )
    method = "95% intervals; t test, or † Wilcoxon's" + ", corrected by Holm" * (len(tests) > 1)
    ranks = " Post hoc: Siegel and Castellan's test, also corrected." * post_hoc
    page.table(columns, rows, f"{caption} {method}.{ranks}")


def _digits(test: Paired) -> int:
    size = max(map(abs, test.interval or (test.mean or 1,)))
    return 1 if size >= 10 else 2 if size >= 0.1 else 3


def add_friedman(page: Page, comparison: Comparison, what: str) -> None:
    if test := comparison.friedman:
        page.paragraph(
            f"{what} across the conditions, in {people(test.people)} who had them all: Friedman's "
            f"χ² = {test.chi_square:.1f}, {p_phrase(test.p)}, Kendall's W = "
            f"{estimate(test.kendall_w, test.kendall_w_interval)}."
        )


def add_pairs(page: Page, comparison: Comparison, names: Mapping[str, str], what: str) -> None:
    pairs = {
        f"{names[a]} vs {names[b]}".replace(" ", "\N{NO-BREAK SPACE}"): pair
        for (a, b), pair in comparison.pairs.items()
    }
    if pairs:
        paired_table(page, "Pair", pairs, f"{what}, the first minus the second, within n people.")


def draw_people(
    axes: Axes,
    values: Mapping[str, ByPerson],
    names: Mapping[str, str],
    colours: Mapping[str, str],
) -> None:
    """A line through the conditions for each person, and a bar for each condition's mean."""
    for subject in sorted({subject for each in values.values() for subject in each}):
        line = [each.get(subject, math.nan) for each in values.values()]
        axes.plot(line, "o-", color=GREY, linewidth=0.7, markersize=2.5, alpha=0.5)
    for place, (name, each) in enumerate(values.items()):
        axes.hlines(fmean(each.values()), place - 0.25, place + 0.25, colours[name], lw=3, zorder=3)
    axes.set_xticks(range(len(values)), [names[name] for name in values], fontsize=8)
