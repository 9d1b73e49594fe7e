"""Outcomes from a table: a row for each moment, or a column for each."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables import Table, read_table
from bci.formats.tables.cells import MISSING
from bci.formats.tables.layout import column_key
from study import npsi
from study.folder import known_spelling
from study.outcomes import SPELLINGS, Key, When, check_score, moment_of, parse_when

SUBJECT = "subject|subject_id|participant_id|participant|patient|patient_id|person|id"
VISIT = "visit|run|session|period"
WHEN = "when|timepoint|time_point|moment|phase|time"
SUMMARIES = ("total", "sum", "mean", "average", "median", "sd")
_MOMENT = re.compile(rf"(?:^|_)({'|'.join(SPELLINGS)})(?:_|$)")
_RATING = re.compile(r"(nprs|nrs|pain|rating|pain_rating)(_score)?(_0_10)?")
_NPSI_ITEM = re.compile(r"(?:npsi_?)?(?:npsi|q|item)_?0?([1-9]|1[0-2])(?:[_.:].*)?")


def read_outcomes(
    path: Path, known: list[str], only_visit: Callable[[str], int], warnings: list[str]
) -> dict[Key, float]:
    """Empty cells are skipped. `only_visit` gives a person's visit where the table names none."""
    table = read_table(path, [SUBJECT])
    warnings += table.warnings
    columns = _score_columns(table, warnings)
    numbers = {column: table.numbers(column).tolist() for column in columns}
    subjects, known = table.texts(SUBJECT), list(known)
    visits = table.texts(VISIT) if VISIT in table else None
    moments = table.texts(WHEN) if WHEN in table else []
    scores: dict[Key, float] = {}
    lines: dict[Key, int] = {}
    for row in range(len(table)):
        given = {name: each[row] for name, each in numbers.items() if not math.isnan(each[row])}
        if not given:
            continue
        subject = _subject(table, row, subjects[row], known)
        known += [subject] * (subject not in known)
        visit = only_visit(subject) if visits is None else _visit(table, row, visits[row])
        for column, score in given.items():
            item, when = columns[column]
            try:
                when = when or parse_when(moments[row])
            except ValueError as problem:
                raise table.error(row, WHEN, str(problem)) from None
            key = Key(subject, visit, moment_of(item, when), item)
            try:
                first = scores.setdefault(key, check_score(item, score))
            except ValueError as problem:
                raise table.error(row, column, str(problem)) from None
            if (line := lines.setdefault(key, int(table.lines[row]))) and first != score:
                raise table.error(row, column, f"contradicts line {line} on {key}. Keep one")
    if not scores:
        raise InputError(f"{path} holds no score. Fill in a row for each person and moment.")
    return scores


def _score_columns(table: Table, warnings: list[str]) -> dict[str, tuple[str, When | None]]:
    """Each column's item, and its moment if the name has one, as in `nprs_before`."""
    columns: dict[str, tuple[str, When | None]] = {}
    unread = []
    for column in table.columns:
        key = column_key(column)
        moment = _MOMENT.search(key)
        name = _MOMENT.sub("_", key, count=1).strip("_")
        number = _NPSI_ITEM.fullmatch(name)
        if number or _RATING.fullmatch(name):
            item = f"q{number[1]}" if number else "nprs"
            columns[column] = item, SPELLINGS[moment[1]] if moment else None
        elif key not in f"{SUBJECT}|{VISIT}|{WHEN}".split("|"):
            unread.append(column)
    if not columns:
        raise InputError(
            f"{table.source} has no column of scores. It has: {listing(table.columns)}. "
            "Name them nprs, and q1 to q12 for the NPSI."
        )
    if WHEN not in table and (untimed := [name for name in columns if not columns[name][1]]):
        raise InputError(
            f"{table.source} does not say when {listing(untimed, most=3)} was asked. Add a column "
            "`when` (before, after or day-after), or write names such as nprs_before."
        )
    if {item for item, _ in columns.values()} - {"nprs"} == set(npsi.ITEMS[:10]):
        raise InputError(
            f"{table.source} has the NPSI items 1 to 10. Number them as the questionnaire does: "
            "the ten rated ones are q1 to q12 without q4 and q7."
        )
    if unread:
        warnings.append(f"These columns were not read: {listing(unread)}.")
    return columns


def _subject(table: Table, row: int, text: str, known: list[str]) -> str:
    if text.casefold() in SUMMARIES:
        raise table.error(row, SUBJECT, "is a summary, not a person. Remove the row")
    if text.casefold() not in MISSING:
        with suppress(InputError):
            return known_spelling(text, known)
    raise table.error(row, SUBJECT, "is no subject ID. Write letters and digits, such as P01")


def _visit(table: Table, row: int, text: str) -> int:
    if match := re.fullmatch(r"(?i)(?:v|visit|run)?[ -]?0*([1-9]\d{0,2})(?:[.,]0+)?", text):
        return int(match[1])
    raise table.error(row, VISIT, "is no visit. Write its number, from 1")
