"""The scores: by condition, by period and by person."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

import numpy as np
from matplotlib.axes import Axes

from console.reports.page import BLUE, GREY, MISSING, Page
from console.reports.study import model, tables
from console.reports.study_words import count, estimate, number, people
from study import npsi
from study.analysis import statistics
from study.analysis.crossover import fit
from study.analysis.trial import ALL, Trial, changes_by_person
from study.results import MEASURES, Result

MAIN = {"nprs": ("after", 10), "total": ("day after", 100)}  # the second moment, the scale's top
Groups = Mapping[str, list[Result]]


def main_measure(trial: Trial) -> str:
    """The pain rating, unless only the NPSI was asked."""
    return next((each for each in MAIN if changes_by_person(trial.results, each)), "nprs")


def finding(trial: Trial) -> str:
    measure = main_measure(trial)
    if (fitted := fit(trial.observations(measure))) and (words := model.finding(fitted, measure)):
        return words
    for name, results in trial.groups.items():
        if changes := changes_by_person(results, measure):
            mean = fmean(changes.values())
            over = "over all visits" if name == ALL else f"over {name} runs"
            caveat = "no one has a control for it"
            if trial.blinded:
                caveat = "the study is still blinded"
            elif len(trial.groups) > 1:
                caveat = "the conditions cannot be compared free of their order"
            return (
                f"{MEASURES[measure]} {'rose' if mean > 0 else 'fell'} by {abs(mean):.1f} points"
                f" on average {over} in {people(len(changes))}; {caveat}."
            )
    return ""


def add(page: Page, trial: Trial) -> None:
    for measure in MAIN:
        if any(result.change(measure) != (None, None) for result in trial.results):
            _measure(page, trial, measure)


def _measure(page: Page, trial: Trial, measure: str) -> None:
    name, second, groups = MEASURES[measure], MAIN[measure][0], trial.groups
    page.section("Pain rating (NPRS)" if measure == "nprs" else "Symptom inventory (NPSI)")
    changes = {group: changes_by_person(results, measure) for group, results in groups.items()}
    if not any(changes.values()):
        page.paragraph(f"No visit has both scores yet, before and {second}.")
        return
    if measure != main_measure(trial):
        page.paragraph("This is a secondary outcome. Its tests are not corrected for those above.")
    if warning := statistics.too_few(max(map(len, changes.values()))):
        page.notice(warning)
    _figure(page, groups, measure)
    _describe(page, trial, measure)
    _reliefs(page, groups, measure)
    if measure == "total":
        _subscores(page, groups)
    if len(groups) == 1:
        ((group, by_person),) = changes.items()
        (test,) = statistics.corrected([statistics.paired(list(by_person.values()))])
        caption = "Each person's mean change. A fall alone does not show that the therapy works."
        tables.paired_table(page, "Condition", {group.capitalize(): test}, caption)
    elif fitted := fit(trial.observations(measure)):
        model.add(page, trial, measure, fitted)
    else:
        page.notice(
            "The model cannot tell the conditions from the periods: too few people have rated "
            "visits in different orders. Any pairs below are not adjusted for the order."
        )
        names = {group: group.capitalize() for group in groups}
        comparison = statistics.compare(changes)
        if any(pair.people for pair in comparison.pairs.values()):
            tables.add_pairs(page, comparison, names, f"The change in {name}")


def _figure(page: Page, groups: Groups, measure: str) -> None:
    name, (second, top) = MEASURES[measure], MAIN[measure]
    caption = f"{name} before and {second}. A thin line is a visit; the thick one is their mean."
    with page.figure(caption, 2.6, min(8.5, 1.5 + 2.5 * len(groups))) as figure:
        panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
        for axes, (group, results) in zip(panels, groups.items(), strict=True):
            _draw_changes(axes, results, measure)
            axes.set(title=group.capitalize(), xlim=(-0.3, 1.3), ylim=(-0.03 * top, 1.03 * top))
            axes.set_xticks((0, 1), ("before", second))
        panels[0].set_ylabel(name)


def _describe(page: Page, trial: Trial, measure: str) -> None:
    groups = dict(trial.groups)
    for visit in sorted({result.visit for result in trial.results if trial.randomised}):
        ran = [result for result in trial.results if result.visit == visit and result.recording]
        groups |= {f"visit {visit}": ran} if ran else {}
    rows = []
    for name, results in groups.items():
        changes = [c for r in results if (c := r.change(measure)).difference is not None]
        columns = ([c.before, c.after, c.difference] for c in changes)
        means = [_mean_and_sd(each) for each in zip(*columns, strict=True)] or [MISSING] * 3
        rows.append([name.capitalize(), len(changes), len(results) - len(changes), *means])
    page.table(
        ["", "Rated visits", "Score missing", "Before", MAIN[measure][0].capitalize(), "Change"],
        rows,
        f"{MEASURES[measure]} as observed: the mean, with its standard deviation.",
    )


def _mean_and_sd(values: Sequence[float]) -> str:
    return number(fmean(values), 1) + (f" ({stdev(values):.1f})" if len(values) > 1 else "")


def _reliefs(page: Page, groups: Groups, measure: str) -> None:
    reliefs = {g: Counter(r.change(measure).relief for r in each) for g, each in groups.items()}
    page.table(
        ["Condition", "Substantial (50% or more)", "Moderate (30% to 50%)", "Less or none"],
        (
            [group.capitalize(), each["substantial"], each["moderate"], each["less"]]
            for group, each in reliefs.items()
        ),
        f"Visits by their fall in {MEASURES[measure]}.",
    )


def _draw_changes(axes: Axes, results: Sequence[Result], measure: str) -> None:
    pairs = [change for r in results if None not in (change := r.change(measure))]
    for pair in pairs:
        axes.plot(np.array(pair), "o-", color=GREY, linewidth=0.8, markersize=3, alpha=0.55)
    if pairs:
        axes.plot([fmean(each) for each in zip(*pairs, strict=True)], "o-", color=BLUE, lw=2.5)


def _subscores(page: Page, groups: Groups) -> None:
    rows = []
    for measure in ("subscore_sum", *npsi.SUBSCORES):
        tests = (
            statistics.paired(list(changes_by_person(g, measure).values())) for g in groups.values()
        )
        rows.append([MEASURES[measure], *(estimate(t.mean, t.interval, 1) for t in tests)])
    page.table(
        ["Score", *map(str.capitalize, groups)],
        rows,
        "Mean change with its 95% interval. The total (0-100) adds the ten items. The subscore sum "
        "(0-50) adds the five subscores, as the totals of Aurucci et al. 2023 appear to.",
    )


def add_by_person(page: Page, trial: Trial) -> None:
    if not (results := trial.listed):
        return
    page.section("By person")
    measures = [
        measure
        for measure in ("nprs", "total", "subscore_sum")
        if any(result.change(measure) != (None, None) for result in results)
    ]
    page.table(
        ["Person", "Visit", "Condition", *(MEASURES[measure] for measure in measures)],
        (
            [r.subject, r.visit, r.label, *(_change_text(r, measure) for measure in measures)]
            for r in results
        ),
        "Before and after, with the change: * a moderate fall, ** a substantial one.",
    )
    unmatched = sum(result.recording is None for result in results)
    if 0 < unmatched < len(results):
        page.notice(f"Scores without a run are in no comparison: {count(unmatched, 'visit')}.")


def _change_text(result: Result, measure: str) -> str | None:
    if (change := result.change(measure)) == (None, None):
        return None
    text = " \N{RIGHTWARDS ARROW} ".join("?" if s is None else f"{round(s, 2):g}" for s in change)
    if change.fall is None:
        return text
    stars = {"moderate": " *", "substantial": " **"}.get(change.relief or "", "")
    return f"{text} ({'+' * (change.fall < 0)}{number(-100 * change.fall, 0)}%){stars}"
