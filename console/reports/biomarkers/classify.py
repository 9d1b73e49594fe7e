"""The report of `biomarkers classify`, for any model."""

from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from biomarkers.learning.scoring import Estimate
from biomarkers.learning.validation import Validation
from biomarkers.studies.classify import Classification
from biomarkers.studies.groups import ALPHA
from console.reports.biomarkers.common import (
    About,
    add_table,
    can_map,
    draw_scalp,
    p_text,
    words,
)
from console.reports.page import BLUE, GREY, RED, Page

# Adds a model's own section, drawn from its `explanations`.
Explain = Callable[[Page, Classification], None]


def percent(estimate: Estimate) -> str:
    return f"{estimate.value:.0%} ({estimate.low:.0%} to {estimate.high:.0%})"


def _finding(main: Validation[Any], classes: int) -> str:
    p = main.permutation_p
    verdict = "no permutation test was run"
    if p is not None:
        verdict = (
            f"{'better' if p <= ALPHA else 'no better'} than with shuffled labels (p {p_text(p)})"
        )
    return (
        f"On people it had not seen, {main.name} had a balanced accuracy of "
        f"{main.scores.subject_accuracy.value:.0%} by person and "
        f"{main.scores.segment_accuracy.value:.0%} by segment, where chance is "
        f"{1 / classes:.0%}: {verdict}."
    )


def classify_page(found: Classification, about: About, explain: Explain, finding: str = "") -> Page:
    main = found.validations[0]
    unit, units = ("file", "files") if main.by_file else ("person", "people")
    page = about.start("Classification", finding or _finding(main, len(found.classes)))
    folds = f"{len(main.folds)} folds" if main.folds[1:] else "one split"
    page.section("Scores")
    page.table(
        ["Model", "Split", "By segment", f"By {unit}", "F1", "AUC", "p"],
        [
            (
                one.name,
                one.split,
                percent(one.scores.segment_accuracy),
                percent(one.scores.subject_accuracy),
                f"{one.scores.macro_f1:.2f}",
                f"{one.scores.auc:.2f}",
                p_text(one.permutation_p),
            )
            for one in found.validations
        ],
        f"Balanced accuracy over {folds}, with 95% intervals over {units}; "
        "macro F1 and AUC by segment; p from shuffled labels.",
    )
    if any(one.optimistic for one in found.validations):
        page.notice(
            "The published split trains on some of a person's segments and tests on the others, "
            "so it rewards recognising the person. Do not quote it as accuracy on new people."
        )
    caption = "Held-out segments" + ", and the accuracy with shuffled labels" * bool(main.by_chance)
    with page.figure(f"{caption}.", 3, 8.5 if main.by_chance else 4.2) as figure:
        row = figure.subplots(1, 1 + bool(main.by_chance), squeeze=False)[0]
        _draw_confusion(row[0], main.scores.confusion, found.classes)
        if main.by_chance:
            row[1].hist(
                100 * np.array(main.by_chance),
                np.linspace(0, 100, 31),
                color=GREY,
                label="shuffled",
            )
            row[1].axvline(100 * main.scores.segment_accuracy.value, color=RED, label="real labels")
            row[1].set(xlabel="Balanced accuracy by segment (%)", ylabel="Shuffles")
            row[1].legend(loc="upper left")
    explain(page, found)
    page.section(f"Each {unit}")
    people = main.scores.people
    if main.by_file:
        people = people.assign(subject=[PureWindowsPath(file).name for file in people["subject"]])
    add_table(
        page,
        people,
        subject="File" if main.by_file else "Subject",
        group="Group",
        predicted="Predicted",
        segments="Segments",
        segments_right="Right",
    )
    return about.end(page)


def _draw_confusion(axes: Axes, confusion: list[list[int]], classes: list[str]) -> None:
    shares = confusion / np.sum(confusion, axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, guess), share in np.ndenumerate(shares):
        ink = "white" if share > 0.6 else "black"
        axes.text(guess, true, str(confusion[true][guess]), ha="center", va="center", color=ink)
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Predicted", ylabel="True", frame_on=False)


def explain_lasso(page: Page, found: Classification) -> None:
    page.section("What the model relies on")
    shap = found.explanations["shap"]
    if not shap["mean_abs_shap"].any():
        page.paragraph("The penalty left no feature in any fold's model.")
        return
    page.paragraph(
        "Importances describe the model, and say something of the groups only if it beats chance. "
        "Among correlated features, the lasso keeps one more or less at random."
    )
    # With two groups, one's values mirror the other's.
    for group in found.classes[1:] if len(found.classes) == 2 else found.classes:
        own = shap[shap["group"] == group]
        top = own[own["mean_abs_shap"] > 0].nlargest(10, "mean_abs_shap")[::-1]
        caption = f"Held-out SHAP: more power speaks for (red) or against (blue) {group}."
        with page.figure(caption, 2.6) as figure:
            bars, scalp = figure.subplots(1, 2, width_ratios=[2, 1])
            names = [f"{row.channel} {words(row.band)}" for row in top.itertuples()]
            bars.barh(
                names,
                top["mean_abs_shap"],
                color=[RED if sign > 0 else BLUE for sign in top["direction"]],
            )
            bars.set_xlabel("Mean |SHAP| (log-odds)")
            totals = own.groupby("channel")["mean_abs_shap"].sum()
            if can_map(found.directions) and totals.any():
                draw_scalp(scalp, totals, found.directions, (0, totals.max()), "Purples")
                scalp.set_title("summed over bands")
            else:
                scalp.set_axis_off()
