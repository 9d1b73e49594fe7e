"""`pain-bci outcomes`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bci.base.wording import listing, printable
from bci.errors import InputError
from console.commands.common import ConfigOption, JsonOption, finish, read_settings, say

if TYPE_CHECKING:
    from study.outcomes import Key, When
    from study.results import Result

app = typer.Typer(help="Pain ratings (NPRS) and the NPSI.", no_args_is_help=True)

SubjectOption = Annotated[str, typer.Option(metavar="ID", help="The person who answered.")]
VisitOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="As in `study status`, if there are several.")
]
WhenOption = Annotated[str, typer.Option(metavar="before|after|day-after", help="From the run.")]
CorrectOption = Annotated[
    bool, typer.Option("--correct", help="Replace other scores; they stay in the history.")
]


@app.command()
def add(
    subject: SubjectOption,
    when: WhenOption,
    visit: VisitOption = None,
    nprs: Annotated[str | None, typer.Option(metavar="0-10", help="The pain rating.")] = None,
    npsi: Annotated[
        str | None,
        typer.Option(metavar="Q1,...,Q12", help="All 12 items, or the 10 without Q4 and Q7."),
    ] = None,
    correct: CorrectOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Enter what one person reported at one moment."""
    from study.outcomes import Key, moment_of

    folder = Path(read_settings(config).study.folder)
    subject, visit, moment = _moment(folder, subject, visit, when)
    scores = {
        Key(subject, visit, moment_of(item, moment), item): score
        for item, score in _typed_scores(nprs, npsi).items()
    }
    _store(folder, scores, "typed", correct, [], as_json)


@app.command("import")
def import_table(
    file: Annotated[Path, typer.Argument(help="subject, visit, when, nprs, q1 ... q12.")],
    correct: CorrectOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take the scores from a CSV table. Importing it again changes nothing."""
    from functools import cache, partial

    from study.logbook import subjects_of
    from study.outcome_table import read_outcomes
    from study.results import only_visit

    folder = Path(read_settings(config).study.folder)
    warnings: list[str] = []
    scores = read_outcomes(file, subjects_of(folder), cache(partial(only_visit, folder)), warnings)
    _store(folder, scores, printable(file.name), correct, warnings, as_json)


@app.command()
def withdraw(
    subject: SubjectOption,
    when: WhenOption,
    visit: VisitOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take back one moment's scores, entered in the wrong place. They stay in the history."""
    from study.outcomes import Outcomes, enter

    folder = Path(read_settings(config).study.folder)
    moment = _moment(folder, subject, visit, when)
    keys = [key for key in Outcomes.of(folder).scores() if key[:3] == moment]
    if not keys:
        raise InputError(
            "{} has no score for visit {}, {}. `pain-bci outcomes show` lists them.".format(*moment)
        )
    enter(folder, dict.fromkeys(keys), "typed", correct=True)
    finish({"withdrawn": len(keys)}, f"Withdrawn: {listing(map(str, keys))}.", as_json)


@app.command()
def show(
    history: Annotated[
        bool, typer.Option("--history", help="Every entry, with those that were replaced.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the table too.")] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the scores and their changes, by person and visit."""
    from bci.base.storage import keep_earlier
    from bci.formats.tables import write_table
    from console.reports.study_words import text_table
    from study.home import people_to_analyse
    from study.outcomes import Outcomes
    from study.results import results_of

    folder = Path(read_settings(config).study.folder)
    if history:
        rows = [entry.model_dump(mode="json") for entry in Outcomes.of(folder).entries]
    else:
        kept, rehearsed = people_to_analyse(folder)
        rows = [row for r in results_of(folder) if r.subject in kept for row in _changes(r)]
        if rehearsed:
            say(f"Left out as simulated: {listing(rehearsed)}.")
    if csv and rows:
        keep_earlier(csv)
        write_table(csv, list(rows[0]), (row.values() for row in rows))
    text = (
        text_table(rows) or f"{folder.resolve()} has no scores yet. Use `outcomes add` or `import`."
    )
    finish({"history" if history else "outcomes": rows}, text, as_json)


def _changes(result: "Result") -> list[dict[str, Any]]:
    from study.results import MEASURES

    return [
        {
            "subject": result.subject,
            "visit": result.visit,
            "condition": result.label,
            "measure": measure if measure == "nprs" else f"npsi_{measure}",
            "before": change.before,
            "after": change.after,
            "fall_percent": None if change.fall is None else round(100 * change.fall, 2),
            "relief": change.relief,
        }
        for measure in MEASURES
        if (change := result.change(measure)) != (None, None)
    ]


def _moment(folder: Path, subject: str, visit: int | None, when: str) -> tuple[str, int, "When"]:
    from study.folder import known_spelling
    from study.logbook import subjects_of
    from study.outcomes import parse_when
    from study.results import only_visit

    subject = known_spelling(subject, subjects_of(folder))
    try:
        return subject, visit or only_visit(folder, subject), parse_when(when)
    except ValueError as problem:
        raise InputError(f"--when {when!r} {problem}.") from None


def _typed_scores(nprs: str | None, items: str | None) -> dict[str, float]:
    import math
    import re

    from bci.formats.tables.cells import parse_number
    from study import npsi
    from study.outcomes import check_score

    texts = {"nprs": nprs or ""}
    if items is not None:
        parts = re.split(r"\s*[,;]\s*|\s+", items.strip())
        if len(parts) not in (len(npsi.ITEMS), len(npsi.RATED)):
            raise InputError(
                f"--npsi has {len(parts)} values. Give Q1 to Q12 between commas, or the ten "
                "without Q4 and Q7. Write - for an item that was not answered."
            )
        texts |= zip(npsi.ITEMS if len(parts) > 10 else npsi.RATED, parts, strict=True)
    scores = {}
    for item, text in texts.items():
        try:
            if not math.isnan(score := parse_number(text, {})):
                scores[item] = check_score(item, score)
        except ValueError as problem:
            raise InputError(f"{item.upper()}: {text!r} {problem}.") from None
    if not scores:
        raise InputError("There is no score to enter. Give --nprs, --npsi or both.")
    return scores


def _store(
    folder: Path,
    scores: dict["Key", float],
    source: str,
    correct: bool,
    warnings: list[str],
    as_json: bool,
) -> None:
    from study.home import new_study_notices
    from study.outcomes import Outcomes, enter
    from study.results import score_warnings

    warnings += [*new_study_notices(folder), *score_warnings(folder, scores)]
    counts = enter(folder, scores, source, correct=correct)
    for warning in warnings:
        say(f"Warning: {warning}")
    moments = dict.fromkeys("{} visit {} {}".format(*key) for key in scores)
    text = (
        f"{listing(moments, most=4)}: {counts['added']} added, {counts['corrected']} corrected, "
        f"{counts['unchanged']} unchanged in {Outcomes.path(folder)}."
    )
    finish(counts | {"warnings": warnings}, text, as_json)
