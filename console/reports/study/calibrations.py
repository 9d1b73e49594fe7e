"""The calibrations' part of a study's report: ratings in focus and rest, and the features."""

from collections.abc import Mapping
from statistics import fmean, pstdev

from matplotlib.axes import Axes

from console.reports.page import BLUE, GREY, PINK, Page
from console.reports.study import tables
from console.reports.study_words import estimate, p_value, people
from study.analysis import statistics
from study.analysis.calibrations import ByLabel, Calibrations, Feature, compare_features
from study.analysis.statistics import Comparison

COLOURS = {"pain": BLUE, "nonpain": PINK, "rest": GREY}
NAMES = {
    "healthy": {"pain": "Pain", "nonpain": "Not painful", "rest": "Rest"},
    "patient": {"pain": "Focus", "nonpain": "Not painful", "rest": "Rest"},
}
GROUPS = {"healthy": "healthy volunteers", "patient": "patients"}
SIGNALS = {"eeg": "EEG", "sc": "Skin conductance"}
PANELS_IN_A_ROW = 4


def add(page: Page, found: Calibrations) -> None:
    if not (found.simulated or found.warnings or any(found.ratings.values())):
        return
    page.section("Calibrations")
    if found.people < statistics.LEAST_PEOPLE:
        page.paragraph("The features are compared once three people are calibrated.")
    for warning in found.warnings:
        page.notice(warning)
    if any(found.ratings.values()):
        _ratings(page, found.ratings)
    for (protocol, signal), features in sorted(found.features.items()):
        page.subsection(f"{SIGNALS[signal]} features of {GROUPS[protocol]}")
        if protocol == "healthy":
            page.paragraph("The stimuli are electric, so a difference may hold their artefact too.")
        _features(page, compare_features(features), NAMES[protocol])


def _ratings(page: Page, ratings: ByLabel) -> None:
    page.subsection("Pain during focus and rest")
    comparison, names = statistics.compare(ratings), NAMES["patient"]
    means = (
        f"{fmean(each.values()):.1f} during {names[label].lower()} ({people(len(each))})"
        for label, each in comparison.values.items()
    )
    page.paragraph(
        f"Patients rated their pain at a mean of {' and '.join(means)}. Where focusing does not "
        "raise the pain, the decoder may have learnt attention alone."
    )
    if warning := statistics.too_few(min(map(len, ratings.values()))):
        page.notice(warning)
    caption = "A line for each patient, and a bar for their mean."
    with page.figure(caption, 2.4, 3.4) as figure:
        axes = figure.subplots()
        tables.draw_people(axes, comparison.values, names, COLOURS)
        axes.set(ylabel="NPRS", ylim=(-0.3, 10.3), xlim=(-0.5, 1.5))
    tables.add_pairs(page, comparison, names, "The rating")


def _features(page: Page, features: Mapping[str, Feature], names: Mapping[str, str]) -> None:
    comparisons = [feature.comparison for feature in features.values()]
    most = max((len(each) for c in comparisons for each in c.values.values()), default=0)
    if warning := statistics.too_few(most):
        page.notice(warning)
    if most < statistics.LEAST_PEOPLE:
        return
    rows = -(-len(features) // PANELS_IN_A_ROW)
    caption = (
        "Each person's mean in a condition, as a distance from their own mean over the conditions, "
        "in standard deviations of those distances. A line is a person, and a bar their mean. "
        "A bold title marks a feature that differs."
    )
    with page.figure(caption, 1.75 * rows) as figure:
        for index, (name, feature) in enumerate(features.items(), 1):
            axes = figure.add_subplot(rows, PANELS_IN_A_ROW, index)
            _draw(axes, name, feature, names)
    others = [label for label in names if any(("pain", label) in c.pairs for c in comparisons)]
    page.table(
        ["Feature", "People", *(f"{names['pain']} minus {names[o].lower()}" for o in others), "p"],
        (
            [
                _title(name),
                max(map(len, feature.comparison.values.values())),
                *(_effect(feature, other) for other in others),
                p_value(feature.corrected_p),
            ]
            for name, feature in features.items()
        ),
        "Effect sizes within people (dz), with 95% intervals. The p is "
        + ("Friedman's" if len(others) > 1 else "the paired t test's or Wilcoxon's")
        + ", corrected by Holm over these features."
        + " * That pair differs too, by Siegel and Castellan's test." * (len(others) > 1),
    )


def _title(name: str) -> str:
    return name[0].upper() + name[1:]


def _differs(feature: Feature) -> bool:
    return feature.corrected_p is not None and feature.corrected_p < statistics.ALPHA


def _effect(feature: Feature, other: str) -> str | None:
    if (pair := feature.comparison.pairs.get(("pain", other))) is None or pair.effect is None:
        return None
    starred = _differs(feature) and (pair.post_hoc_p or 1) < statistics.ALPHA
    return f"{estimate(pair.effect, pair.effect_interval, 1)}{' *' * starred}"


def _draw(axes: Axes, name: str, feature: Feature, names: Mapping[str, str]) -> None:
    tables.draw_people(axes, _centred(feature.comparison), names, COLOURS)
    axes.set_title(_title(name), fontsize=9, fontweight="bold" if _differs(feature) else "normal")
    axes.tick_params(labelsize=7)


def _centred(comparison: Comparison) -> ByLabel:
    values = comparison.values.values()
    own = {p: fmean(e[p] for e in values if p in e) for each in values for p in each}
    spread = pstdev(each[person] - own[person] for each in values for person in each) or 1
    return {
        label: {person: (value - own[person]) / spread for person, value in each.items()}
        for label, each in comparison.values.items()
    }
