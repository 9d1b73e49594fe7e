"""The report of `biomarkers classify`, for any model."""

from collections.abc import Callable, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from biomarkers.learning.scoring import Estimate, sign_test
from biomarkers.learning.validation import Validation
from biomarkers.studies.baselines import RIEMANN
from biomarkers.studies.classify import Classification
from biomarkers.studies.groups import ALPHA
from console.reports.biomarkers.common import (
    About,
    add_table,
    p_text,
)
from console.reports.page import GREY, RED, Page

# Adds a model's own section, drawn from its `explanations`.
Explain = Callable[[Page, Classification], None]


def percent(estimate: Estimate) -> str:
    return f"{estimate.value:.0%} ({estimate.low:.0%} to {estimate.high:.0%})"


def _baseline(found: Classification) -> Validation[Any] | None:
    others = found.validations[1:]
    return next((one for one in others if one.name == RIEMANN and not one.optimistic), None)


def _finding(found: Classification) -> str:
    main, chance = found.validations[0], 1 / len(found.classes)
    accuracy, p = main.scores.segment_accuracy, main.permutation_p
    better = accuracy.low > chance if p is None else p <= ALPHA
    verdict = ("better" if better else "not shown to be better") + (f", p {p_text(p)}" if p else "")
    if better and p is None:  # the interval does not know how much the training varies
        verdict += " by its interval, which --permutations should confirm"
    unseen = "files it had not seen, from people it may know" if main.by_file else "unseen people"
    finding = (
        f"On {unseen}, {main.name} had a balanced accuracy of {percent(accuracy)} by segment and "
        f"{main.scores.subject_accuracy.value:.0%} by {'file' if main.by_file else 'person'}, "
        f"where chance is {chance:.0%}: {verdict}."
    )
    if main.repeats[1:]:
        finding += f" Over {len(main.repeats)} draws of the folds: {_spread(main)} by segment."
    if baseline := _baseline(found):
        finding += f" The baseline to beat, riemann, had {_spread(baseline)}."
    return finding


def _spread(validation: Validation[Any]) -> str:
    mean, deviation, low, high = validation.spread("segment_accuracy")
    return f"{mean:.0%}" + ("" if deviation is None else f" (range {low:.0%} to {high:.0%})")


def _add_scores(
    page: Page, validations: Sequence[Validation[Any]], what: str, caption: str
) -> None:
    unit = "file" if validations[0].by_file else "person"
    page.table(
        [what, "By segment", f"By {unit}", "F1", "AUC", "All draws, by segment"],
        [
            (
                f"{one.name}, {one.split}" if one.optimistic else one.name,
                percent(one.scores.segment_accuracy),
                percent(one.scores.subject_accuracy),
                f"{one.scores.macro_f1:.2f}",
                f"{one.scores.auc:.2f}",
                _spread(one).replace("range ", "") if one.repeats[1:] else None,
            )
            for one in validations
        ],
        caption,
    )


def _add_comparisons(page: Page, found: Classification, units: str) -> None:
    main = found.validations[0]
    if baseline := _baseline(found):
        wins, losses, p = sign_test(main.scores, baseline.scores)
        page.paragraph(
            f"{main.name} did better than riemann for {wins} {units} and worse for {losses} "
            f"(exact sign test, p {p_text(p)})."
        )
    page.paragraph(
        "riemann is a logistic regression on band covariances from 1 to 45 Hz, in tangent space. "
        "It has no ICA, and muscle reaches into its top band, so see how it does below 30 Hz."
    )
    if found.controls:
        caption = (
            "Controls, on the same folds and without ICA. They hold no brain activity of "
            "interest, so they should be at chance."
        )
        _add_scores(page, found.controls, "Control", caption)


def classify_page(found: Classification, about: About, explain: Explain) -> Page:
    main = found.validations[0]
    unit, units = ("file", "files") if main.by_file else ("person", "people")
    page = about.start("Classification", _finding(found))
    folds = f"{len(main.folds)} folds" if main.folds[1:] else "one split"
    page.section("Scores")
    caption = (
        f"Balanced accuracy over {folds} {main.split}, with 95% intervals over {units}; macro F1 "
        "and AUC by segment. Those are of the first draw of the folds; the last column has the "
        f"mean and the range of {len(main.repeats)}."
    )
    _add_scores(page, found.validations, "Model", caption)
    if any(one.optimistic for one in found.validations):
        page.notice(
            "The published split trains on some of a person's segments and tests on the others, "
            "so it rewards recognising the person. Do not quote it as accuracy on new people."
        )
    _add_comparisons(page, found, units)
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
