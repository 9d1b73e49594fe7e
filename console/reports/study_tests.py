"""Statistical tests as tables."""

from collections.abc import Mapping

from console.reports.page import Page
from console.reports.study_words import estimate, p_phrase, p_value, people
from study.statistics import Comparison, Paired


def paired_table(
    page: Page, heading: str, tests: Mapping[str, Paired], caption: str, digits: int = 2
) -> None:
    post_hoc = any(test.post_hoc_p is not None for test in tests.values())
    columns = [heading, "People", "Mean", "Effect (dz)", "Shapiro-Wilk p", "Test", "p"]
    rows = (
        [
            name,
            test.people,
            estimate(test.mean, test.interval, digits),
            estimate(test.effect, test.effect_interval, 1),
            p_value(test.shapiro_p),
            test.test,
            p_value(test.corrected_p),
            *[p_value(test.post_hoc_p)] * post_hoc,
        ]
        for name, test in tests.items()
    )
    method = " With 95% intervals" + "; each p is corrected by Holm" * (len(tests) > 1)
    page.table(columns + ["Post hoc p"] * post_hoc, rows, f"{caption}{method}.")


def add_comparison(
    page: Page, comparison: Comparison, names: Mapping[str, str], what: str, digits: int = 2
) -> None:
    if test := comparison.friedman:
        page.paragraph(
            f"{what} across the conditions, in {people(test.people)} who had them all: Friedman's "
            f"χ² = {test.chi_square:.1f}, {p_phrase(test.p)}, Kendall's W = "
            f"{estimate(test.kendall_w, test.kendall_w_interval)}."
        )
    pairs = {
        f"{names[a]} \N{MINUS SIGN} {names[b]}".replace(" ", "\N{NO-BREAK SPACE}"): pair
        for (a, b), pair in comparison.pairs.items()
    }
    if pairs:
        ranks = " Post hoc is Siegel and Castellan's test on Friedman's ranks." if test else ""
        paired_table(page, "Pair", pairs, f"{what}, within people.{ranks}", digits)
