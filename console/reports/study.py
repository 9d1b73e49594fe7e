"""The report of a study: outcomes by person and condition."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes

from bci.errors import InputError
from console.reports import study_predictions, study_tests, study_validation
from console.reports.page import BLUE, GREY, Page
from console.reports.study_words import SIMULATED, count, estimate, number, p_phrase, people
from study import npsi, statistics, validation
from study.allocation import CONDITIONS, Allocation
from study.results import MEASURES, Result, results_of
from study.runs import is_simulated, record_if_any

MAIN = {"nprs": ("after", 10), "total": ("day after", 100)}  # the second moment, the scale's top
ALL = "all visits"


def study_page(folder: Path, predictions: Path | None, progress: Callable[[float], None]) -> Page:
    allocation, results = Allocation.of(folder), results_of(folder)
    validated = validation.analyse(folder, progress)
    if not (results or validated.blocks or allocation or predictions):
        raise InputError(
            " ".join([f"{folder} holds no outcomes, runs or validation.", *validated.warnings])
            + " Give a study's folder, a sub-ID folder, a model file or the XDF file of a run."
        )
    blinded = any(result.label == "blinded" for result in results) or bool(
        allocation and allocation.blinded()
    )
    results, simulated, rehearsals = _without_rehearsals(results)
    simulated += [block.simulated for block in validated.blocks]
    source = "Ratings as entered" + " and recordings" * bool(simulated)
    if any(simulated):
        source = "Simulated" if all(simulated) else "Partly simulated"
    groups = _groups(results, blinded)
    finding = _finding(groups, blinded) or study_validation.finding(validated)
    page = Page(f"Study: {folder.resolve().name}", finding or "No change is known yet.", source)
    if any(simulated):
        page.notice(SIMULATED)
    if rehearsals:
        page.notice(f"Left out as simulated: {count(rehearsals, 'visit')}.", "note")
    if blinded:
        page.notice("The study is blinded, so the visits of all conditions are pooled.", "note")
    for entry in allocation.unblindings if allocation else ():
        who = entry.subject or "Everyone"
        page.notice(
            f"{who} was unblinded on {entry.at:%Y-%m-%d} by {entry.by}: {entry.reason}", "note"
        )
    if not blinded and _mixes_open_runs(results, allocation):
        page.notice("Runs outside the allocation are included. They were not randomised or blind.")
    for measure in MAIN:
        if any(result.change(measure) != (None, None) for result in results):
            _measure(page, measure, groups)
    _by_person(page, results, blinded)
    if validated.blocks or validated.warnings:
        study_validation.add(page, validated)
    if predictions:
        study_predictions.add(page, predictions, results)
    return page


def _without_rehearsals(results: list[Result]) -> tuple[list[Result], list[bool], int]:
    """The visits to analyse, whether each one's run is simulated, and how many are left out."""
    records = (record_if_any(result.recording) if result.recording else None for result in results)
    simulated = [is_simulated(record) if record else None for record in records]
    if False not in simulated:
        return results, [True] * simulated.count(True), 0
    real = [result for result, is_so in zip(results, simulated, strict=True) if not is_so]
    return real, [False] * simulated.count(False), simulated.count(True)


def _mixes_open_runs(results: Sequence[Result], allocation: Allocation | None) -> bool:
    allocated = allocation.subjects if allocation else ()
    return any(result.condition and result.subject not in allocated for result in results)


def _groups(results: Sequence[Result], blinded: bool) -> dict[str, list[Result]]:
    """Visits by condition; all in one group while blinded, or where no visit has a run."""
    if blinded or not any(result.condition for result in results):
        return {ALL: list(results)}
    groups = {name: [each for each in results if each.condition == name] for name in CONDITIONS}
    return {name: group for name, group in groups.items() if group}


def _differences(group: Sequence[Result], measure: str) -> dict[str, float]:
    """One change for each person: the mean, if they have several visits in the group."""
    by_person = defaultdict(list)
    for result in group:
        if (difference := result.change(measure).difference) is not None:
            by_person[result.subject].append(difference)
    return {subject: fmean(each) for subject, each in by_person.items()}


def _finding(groups: dict[str, list[Result]], blinded: bool) -> str:
    for measure in MAIN:
        changes = {name: _differences(group, measure) for name, group in groups.items()}
        pairs = statistics.compare(changes).pairs
        contrasts = [(b, pair) for (a, b), pair in pairs.items() if a == "active" and pair.people]
        if contrasts:
            parts = " and ".join(_contrast(name, pair) for name, pair in contrasts)
            n = min(pair.people for _, pair in contrasts)
            few = ", too few for a firm conclusion" if statistics.too_few(n) else ""
            change = f"With active therapy the change in {MEASURES[measure]}"
            return f"{change} was {parts}, in {people(n)}{few}."
        for name, each in changes.items():
            if (mean := statistics.paired(list(each.values())).mean) is not None:
                over = "over all visits" if name == ALL else f"over {name} runs"
                caveat = "the study is still blinded" if blinded else "no one has a control for it"
                verb = "rose" if mean > 0 else "fell"
                return (
                    f"{MEASURES[measure]} {verb} by {abs(mean):.1f} points"
                    f" on average {over} in {people(len(each))}; {caveat}."
                )
    return ""


def _contrast(other: str, pair: statistics.Paired) -> str:
    assert pair.mean is not None
    words = (
        f"{abs(pair.mean):.1f} points {'worse' if pair.mean > 0 else 'better'} than with {other}"
    )
    if pair.corrected_p is None:
        return words
    doubt = "" if pair.corrected_p < statistics.ALPHA else ", which may be chance"
    return f"{words} ({p_phrase(pair.corrected_p)}{doubt})"


def _measure(page: Page, measure: str, groups: dict[str, list[Result]]) -> None:
    name, (second, top) = MEASURES[measure], MAIN[measure]
    page.section("Pain rating (NPRS)" if measure == "nprs" else "Symptom inventory (NPSI)")
    changes = {group: _differences(results, measure) for group, results in groups.items()}
    if not any(changes.values()):
        page.paragraph(f"No visit has both scores yet, before and {second}.")
        return
    if warning := statistics.too_few(max(map(len, changes.values()))):
        page.notice(warning)
    caption = f"{name} before and {second}. A thin line is a visit; the thick one is their mean."
    with page.figure(caption, 2.6, min(8.5, 1.5 + 2.5 * len(groups))) as figure:
        panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
        for axes, (group, results) in zip(panels, groups.items(), strict=True):
            _draw_changes(axes, results, measure)
            axes.set(title=group.capitalize(), xlim=(-0.3, 1.3), ylim=(-0.03 * top, 1.03 * top))
            axes.set_xticks((0, 1), ("before", second))
        panels[0].set_ylabel(name)
    tests = statistics.corrected([statistics.paired(list(c.values())) for c in changes.values()])
    study_tests.paired_table(
        page,
        "Condition",
        dict(zip(map(str.capitalize, changes), tests, strict=True)),
        f"{name}, {second} minus before: below 0 is relief. A fall alone does not show that the "
        "therapy caused it.",
    )
    if len(groups) > 1:
        names = {group: group.capitalize() for group in groups}
        comparison = statistics.compare(changes)
        study_tests.add_friedman(page, comparison, f"The change in {name}")
        study_tests.add_pairs(page, comparison, names, f"The change in {name}")
    reliefs = {g: Counter(r.change(measure).relief for r in each) for g, each in groups.items()}
    page.table(
        ["Condition", "Substantial (50% or more)", "Moderate (30% to 50%)", "Less or none"],
        (
            [group.capitalize(), each["substantial"], each["moderate"], each["less"]]
            for group, each in reliefs.items()
        ),
        f"Visits by their fall in {name}.",
    )
    if measure == "total":
        _subscores(page, groups)


def _draw_changes(axes: Axes, results: Sequence[Result], measure: str) -> None:
    pairs = [change for r in results if None not in (change := r.change(measure))]
    for pair in pairs:
        axes.plot(np.array(pair), "o-", color=GREY, linewidth=0.8, markersize=3, alpha=0.55)
    if pairs:
        axes.plot([fmean(each) for each in zip(*pairs, strict=True)], "o-", color=BLUE, lw=2.5)


def _subscores(page: Page, groups: dict[str, list[Result]]) -> None:
    rows = []
    for measure in ("subscore_sum", *npsi.SUBSCORES):
        tests = (
            statistics.paired(list(_differences(g, measure).values())) for g in groups.values()
        )
        rows.append([MEASURES[measure], *(estimate(t.mean, t.interval, 1) for t in tests)])
    page.table(
        ["Score", *map(str.capitalize, groups)],
        rows,
        "Mean change with its 95% interval. The total (0-100) adds the ten items. The subscore sum "
        "(0-50) adds the five subscores, as the totals of Aurucci et al. 2023 appear to.",
    )


def _by_person(page: Page, results: Sequence[Result], blinded: bool) -> None:
    if not results:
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
    if 0 < unmatched < len(results) and not blinded:
        page.notice(f"Scores without a run are in no comparison: {count(unmatched, 'visit')}.")


def _change_text(result: Result, measure: str) -> str | None:
    if (change := result.change(measure)) == (None, None):
        return None
    text = " \N{RIGHTWARDS ARROW} ".join("?" if s is None else f"{round(s, 2):g}" for s in change)
    if change.fall is None:
        return text
    stars = {"moderate": " *", "substantial": " **"}.get(change.relief or "", "")
    return f"{text} ({'+' * (change.fall < 0)}{number(-100 * change.fall, 0)}%){stars}"
