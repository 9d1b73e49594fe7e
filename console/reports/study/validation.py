"""The validation protocol's part of a study's report."""

from statistics import fmean, median

import numpy as np
from matplotlib.axes import Axes

from console.reports.page import AMBER, BLUE, GREEN, GREY, Page
from console.reports.study import tables
from console.reports.study_words import estimate, p_phrase, p_value, people
from study.analysis import statistics
from study.analysis.validation import CONDITIONS, MEASURES, Validation

COLOURS = dict(zip(CONDITIONS, (BLUE, GREEN, AMBER, GREY), strict=True))
RESPONSES = [measure for measure in MEASURES if measure not in ("rating", "slope")]


def finding(found: Validation) -> str:
    if not found.blocks:
        return ""
    pair = found.compare("rating").pairs.get(("vr+tens", "control"))
    if pair is None or pair.mean is None:
        return "No one has had both VR with TENS and control yet."
    words = (
        f"Painful stimuli were rated {abs(pair.mean):.1f} points "
        f"{'higher' if pair.mean > 0 else 'lower'} under VR with TENS than under control"
    )
    if (p := pair.corrected_p) is not None:
        words += f" ({p_phrase(p)}{'' if p < statistics.ALPHA else ', which may be chance'})"
    few = ", too few for a firm conclusion" if statistics.too_few(pair.people) else ""
    return f"{words}, in {people(pair.people)}{few}."


def add(page: Page, found: Validation) -> None:
    page.section("Validation: ratings")
    for warning in found.warnings:
        page.notice(warning)
    if not found.blocks:
        return
    if (words := finding(found)) != page.finding:
        page.paragraph(words)
    if warning := statistics.too_few(len({block.subject for block in found.blocks})):
        page.notice(warning)
    ratings, slopes = found.compare("rating"), found.compare("slope")
    caption = (
        "Ratings of the painful stimuli. Left, a line for each person's means, and a bar for the "
        "mean over people. Right, the mean over people at each stimulus, with its straight line."
    )
    with page.figure(caption, 3.1) as figure:
        means, course = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
        tables.draw_people(means, ratings.values, CONDITIONS, COLOURS)
        means.set(ylabel=MEASURES["rating"], ylim=(0, 10))
        _draw_course(course, found)
    rows = []
    for name, by_person in ratings.values.items():
        values = list(by_person.values())
        slope = statistics.paired(list(slopes.values[name].values()))
        low, middle, high = np.percentile(values, (25, 50, 75)).tolist()
        nonpain = found.values("rating", "nonpain")[name].values()
        rows.append([
            CONDITIONS[name], len(values), estimate(middle, (low, high), 1),
            p_value(statistics.shapiro_p(values)), estimate(slope.mean, slope.interval, 3),
            estimate(fmean(nonpain), None, 1) if nonpain else None,
        ])  # fmt: skip
    page.table(
        ["Condition", "People", "Median", "Shapiro-Wilk p", "Slope per trial", "Not painful"],
        rows,
        "Over each person's mean rating: the median with its quartiles, the mean slope with its "
        "95% interval, and the mean for the stimuli that were not painful.",
    )
    tables.add_friedman(page, ratings, "The rating")
    tables.add_pairs(page, ratings, CONDITIONS, "The rating")
    tables.add_friedman(page, slopes, "The slope")
    if slopes.friedman and slopes.friedman.p < statistics.ALPHA:
        tables.add_pairs(page, slopes, CONDITIONS, "The slope")
    _responses(page, found)


def _responses(page: Page, found: Validation) -> None:
    comparisons = {m: each for m in RESPONSES if (each := found.compare(m)).values}
    page.section("Validation: EEG and skin conductance")
    if not comparisons:
        page.paragraph("No recording has enough clean trials.")
        return
    clean = [block.clean_trials for block in found.blocks]
    page.paragraph(
        f"Responses to the painful stimuli, with a median of {median(clean):g} clean EEG trials "
        "for each person and condition. A change is from before the stimulus to after it."
    )
    page.notice(
        "TENS can leave an artefact in the EEG, and raise skin conductance. A difference "
        "between conditions with and without it need not be a difference in pain.",
        "note",
    )
    rows = (len(comparisons) + 2) // 3
    with page.figure("A line for each person, and a bar for their mean.", 2.3 * rows) as figure:
        for index, (measure, comparison) in enumerate(comparisons.items(), 1):
            axes = figure.add_subplot(rows, 3, index, title=MEASURES[measure])
            tables.draw_people(axes, comparison.values, CONDITIONS, COLOURS)
    tested = {m: each.friedman for m, each in comparisons.items() if each.friedman}
    corrected = statistics.holm([test.p for test in tested.values()])
    if tested:
        page.table(
            ["Response", "People", "Friedman's χ²", "Kendall's W", "p"],
            (
                [MEASURES[measure], test.people, f"{test.chi_square:.1f}",
                 estimate(test.kendall_w, test.kendall_w_interval), p_value(p)]
                for (measure, test), p in zip(tested.items(), corrected, strict=True)
            ),
            "Across the conditions, with p corrected by Holm. Pairs follow where it is below 0.05.",
        )  # fmt: skip
    differ = [m for m, p in zip(tested, corrected, strict=True) if p and p < statistics.ALPHA]
    for measure, comparison in comparisons.items():
        if measure in differ or len(comparison.pairs) == 1:
            tables.add_pairs(page, comparison, CONDITIONS, MEASURES[measure])
    # An average's peak-to-peak grows as trials get fewer, and non-painful ones are a third as many.
    contrasts = {MEASURES[m]: found.pain_against_nonpain(m) for m in comparisons if m != "evoked"}
    tests = dict(zip(contrasts, statistics.corrected(list(contrasts.values())), strict=True))
    caption = "Painful minus non-painful stimuli, over all conditions."
    tables.paired_table(page, "Response", tests, caption)


def _draw_course(axes: Axes, found: Validation) -> None:
    for name, colour in COLOURS.items():
        if courses := [block.ratings for block in found.blocks if block.condition == name]:
            trials = np.arange(1, 1 + max(map(len, courses)))
            means = [fmean(each[t - 1] for each in courses if len(each) >= t) for t in trials]
            axes.plot(trials, means, ".", color=colour, markersize=3, alpha=0.6)
            line = np.polyval(np.polyfit(trials, means, 1), trials)
            axes.plot(trials, line, color=colour, label=CONDITIONS[name])
    axes.set_xlabel("Painful stimulus")
    axes.legend(ncols=4, loc="lower center", fontsize=8.5, columnspacing=1)
