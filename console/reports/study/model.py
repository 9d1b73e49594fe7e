"""The comparison of the conditions: the crossover's model, and what rests on its assumptions."""

from collections.abc import Mapping
from dataclasses import asdict

from matplotlib.axes import Axes

from console.reports.page import BLUE, GREY, Page
from console.reports.study_words import estimate, number, p_phrase, p_value, people
from study.analysis import statistics
from study.analysis.crossover import Estimate, Fit, FTest
from study.analysis.sensitivity import CONTROLS, Row, sensitivity
from study.analysis.trial import Trial
from study.results import MEASURES


def finding(fitted: Fit, measure: str) -> str:
    """Empty where no one had active therapy."""
    parts = [_contrast(b, each) for (a, b), each in fitted.pairs.items() if a == "active"]
    if not parts:
        return ""
    few = ", too few for a firm conclusion" if statistics.too_few(fitted.people) else ""
    head = f"After active therapy the {MEASURES[measure]} was"
    return f"{head} {' and '.join(parts)}, in {people(fitted.people)}{few}."


def _contrast(other: str, pair: Estimate) -> str:
    sign = 1 if pair.value > 0 else -1
    words = f"{abs(pair.value):.1f} points {'worse' if sign > 0 else 'better'} than with {other}"
    if pair.interval is None or pair.corrected_p is None:
        return words
    digits = 1 if min(map(abs, pair.interval)) >= 0.05 else 2  # so that an end keeps its sign
    low, high = (number(end, digits) for end in sorted(sign * end for end in pair.interval))
    doubt = "" if pair.corrected_p < statistics.ALPHA else ", which may be chance"
    return f"{words} (95% interval {low} to {high}; corrected {p_phrase(pair.corrected_p)}{doubt})"


def add(page: Page, trial: Trial, measure: str, fitted: Fit) -> None:
    name = MEASURES[measure]
    page.results["nprs" if measure == "nprs" else "npsi_total"] = {
        "people": fitted.people,
        "visits": fitted.visits,
        "df": fitted.df,
        "pairs": {f"{a}-{b}": asdict(each) for (a, b), each in fitted.pairs.items()},
    }
    page.subsection("The conditions compared")
    page.paragraph(
        f"The model explains the {name} after a visit by the condition, the period (the visit's "
        f"number), the {name} before that visit, and the person. It takes {fitted.visits} visits "
        f"of {people(fitted.people)}, each under its assigned condition, whatever was delivered. "
        "Nothing is imputed: a missing score is assumed to be missing at random."
    )
    rows = [
        [f"{a.capitalize()} minus {b}", *_cells(each), p_value(each.corrected_p)]
        for (a, b), each in fitted.pairs.items()
    ]
    rows += [[f"Visit {n} minus the first", *_cells(e), ""] for n, e in fitted.periods.items()]
    rows += [["Baseline, for each point", *_cells(fitted.baseline), ""]] if fitted.baseline else []
    page.table(
        ["Term", "Points (95% interval)", "p", "p, corrected"],
        rows,
        "Below 0 favours the first condition. Holm's correction is over the pairs of conditions; "
        "the intervals are not widened for it.",
    )
    if sentences := _checks(fitted):
        page.paragraph(" ".join(sentences))
    else:
        page.notice("These scores leave no error to measure, so there is no interval and no test.")
    _sensitivity(page, sensitivity(trial, measure), name)


def _cells(each: Estimate) -> list[str | None]:
    return [estimate(each.value, each.interval), p_value(each.p)]


def f_phrase(test: FTest) -> str:
    return f"F({test.df[0]},\N{NO-BREAK SPACE}{test.df[1]}) = {test.f:.1f}, {p_phrase(test.p)}"


def _checks(fitted: Fit) -> list[str]:
    sentences = [
        f"The {term}s together: {f_phrase(test)}."
        for term in ("condition", "period")
        if (test := fitted.tests.get(term))
    ]
    if any(pair.interval for pair in fitted.pairs.values()):
        sentences.append(f"The residual standard deviation is {fitted.residual_sd:.2f} points.")
        if (p := statistics.shapiro_p(fitted.residuals)) is not None and p < statistics.ALPHA:
            sentences.append(
                f"The residuals do not look normal (Shapiro-Wilk {p_phrase(p)}): look for an "
                "outlier, or for scores at the end of the scale."
            )
    return sentences


def _sensitivity(page: Page, rows: Mapping[str, Row], name: str) -> None:
    controls = [control for control in CONTROLS if any(control in row for row in rows.values())]
    if not controls:
        return
    page.subsection("Sensitivity analyses")
    page.table(
        ["Analysis", "People", *(f"Active minus {control}" for control in controls)],
        (
            [
                title,
                " and ".join(map(str, dict.fromkeys(n for _, n in row.values()))) or None,
                *(_cells(row[control][0])[0] if control in row else None for control in controls),
            ]
            for title, row in rows.items()
        ),
        "Does the result rest on an assumption? Each row changes one. A dash means that too few "
        "visits remain.",
    )
    caption = f"The table above, drawn: differences in the {name}, with their 95% intervals."
    with page.figure(caption, 1 + 0.27 * len(rows)) as figure:
        panels = figure.subplots(1, len(controls), sharex=True, sharey=True, squeeze=False)[0]
        for axes, control in zip(panels, controls, strict=True):
            _draw(axes, [row[control][0] if control in row else None for row in rows.values()])
            axes.set(title=f"Active minus {control}", xlabel="Points (below 0 favours active)")
        panels[0].set_yticks(range(len(rows)), list(rows))
        panels[0].set_ylim(len(rows) - 0.5, -0.5)


def _draw(axes: Axes, estimates: list[Estimate | None]) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for place, each in enumerate(estimates):
        if each:
            colour = GREY if place else BLUE
            axes.plot(each.interval or (each.value,) * 2, (place, place), color=colour)
            axes.plot(each.value, place, "s", color=colour, markersize=5)
