"""A stored severity model's predictions, beside what people said."""

import math
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables import read_table
from console.reports.page import Page
from console.reports.study_words import estimate
from study.folder import known_spelling
from study.outcome_table import SUBJECT
from study.results import Result


def add(page: Page, path: Path, results: Sequence[Result]) -> None:
    table = read_table(path, [SUBJECT, "predicted"])

    def optional(column: str) -> list[str]:
        return table.texts(column) if column in table else [""] * len(table)

    page.section("Predicted severity")
    for warning in table.warnings:
        page.notice(warning)
    targets = listing(sorted(set(filter(None, optional("target")))) or ["its training scale"])
    page.paragraph(
        f"The model predicts {targets}, which need not be the 0-10 rating. It was trained on other "
        "people, and is no measure of this person's pain."
    )
    if "model_nested_r2" in table and (table.numbers("model_nested_r2") <= 0).any():
        page.notice("In its own cohort the model did no better than the mean: it says nothing.")
    rows = []
    predicted = table.numbers("predicted").tolist()
    described = zip(table.texts(SUBJECT), optional("file"), optional("out_of_range"), strict=True)
    for value, (subject, file, far) in zip(predicted, described, strict=True):
        result = _visit(subject, PureWindowsPath(file).name, results)
        rating = result.change("nprs").before if result else None
        note = "" if rating is not None else "no rating"
        note = "far outside the model's cohort" if far.casefold() in ("1", "true") else note
        shown = None if math.isnan(value) else estimate(value, None, 1)
        rows.append([subject, result.visit if result else None, shown, rating, note])
    page.table(
        ["Person", "Visit", "Predicted", "Own rating (NPRS before)", "Note"],
        rows,
        f"From {path.name}. The rating is from the visit of that recording, or else the first.",
    )


def _visit(text: str, file: str, results: Sequence[Result]) -> Result | None:
    try:
        subject = known_spelling(text, [result.subject for result in results])
    except InputError:
        return None  # someone from another cohort
    own = [result for result in results if result.subject == subject]
    same = [result for result in own if result.recording and result.recording.name == file]
    rated = [result for result in own if result.change("nprs").before is not None]
    return next(iter(same + rated), None)
