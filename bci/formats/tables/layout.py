"""Finding a table's separator and header among titles, notes and empty rows."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import limits
from bci.formats.tables.cells import MISSING, is_number

SEPARATORS = "\t;,| "  # in order of preference; a space only where no other is found
HEAD_ROWS = 300
HEAD_CHARACTERS = 1 << 20

_DIGITS = re.compile(r"[\d\s.,;|:eE+-]*")  # a quick way past the cells of data
_Row = tuple[int, list[str]]  # a line number and its cells


class Layout(NamedTuple):
    separator: str
    line: int  # the header's, from 1
    header: list[str]


def column_key(name: str) -> str:
    """`Trial type`, `trial-type` and `TRIAL_TYPE` are one column."""
    return re.sub(r"[\s_()\[\]-]+", "_", name.casefold()).strip("_#:*'")


def split_rows(text: str, separator: str, source: str) -> Iterator[_Row]:
    """Each row that is not empty, with its first line's number."""
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(map(_checked, lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: the row is too long for a table. "
            "Check the path, and look for a quotation mark that is never closed."
        ) from error


def find_layout(text: str, required: Sequence[str], source: str) -> Layout:
    """The header that has the `required` columns, each given as its spellings between bars."""
    wanted = [set(map(column_key, names.split("|"))) for names in required]
    guesses = []
    for separator, rows in _heads(text, source):
        widths = Counter(len(row) for _, row in rows if len(row) > 1)
        width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        complete = [row for row in rows if _names(row[1], wanted) == len(wanted)] if wanted else []
        line, header = max(complete, key=_filled) if complete else _first_full(rows, width)
        if separator != " " or complete:
            is_split = separator != " " and len(header) > 1
            rank = (bool(complete), is_split, not _has_number(header), agreeing)
            guesses.append((rank, Layout(separator, line, [name.strip() for name in header])))
    if not guesses:
        raise InputError(f"{source} is empty. It needs a header, then a row for each entry.")
    layout = max(guesses, key=lambda guess: guess[0])[1]
    found = listing(filter(None, layout.header))
    if missing := [
        names.partition("|")[0]
        for names, keys in zip(required, wanted, strict=True)
        if not _names(layout.header, [keys])
    ]:
        raise InputError(
            f"{source} has no column {listing(missing)}. Line {layout.line} has: {found}. "
            "Add or rename the column in the header."
        )
    if all(is_number(name) for name in layout.header if name):
        raise InputError(f"{source} has no header: line {layout.line} has {found}. Add one.")
    return layout


def find_header(text: str, is_column: Callable[[str], bool], source: str) -> Layout | None:
    """The fullest row of names with a cell that `is_column` knows, if there is one."""
    guesses = []
    for separator, rows in _heads(text, source):
        widths = Counter(len(row) for _, row in rows)
        for line, row in rows:
            names = [cell.strip() for cell in row]
            if any(is_column(name) for name in names if not _DIGITS.fullmatch(name)):
                is_split = separator != " " and len(names) > 1
                agreeing = sum(widths[len(row) + extra] for extra in (-1, 0, 1)) > len(rows) / 2
                rank = (agreeing, is_split, _filled((line, row)), -line)
                if agreeing or separator != " ":
                    guesses.append((rank, Layout(separator, line, names)))
    return max(guesses, key=lambda guess: guess[0])[1] if guesses else None


def first_numbers(text: str, source: str) -> list[Layout]:
    """For a table without a header: the line before its first row of numbers, and that row.

    There is a guess for each separator that gives such a row, and the earliest row comes first.
    """
    guesses = []
    for separator, rows in _heads(text, source):
        for line, row in rows:
            filled = [cell for cell in row if cell.strip().casefold() not in MISSING]
            if filled and sum(map(is_number, filled)) >= 0.8 * len(filled):
                guesses.append(Layout(separator, line - 1, [cell.strip() for cell in row]))
                break
    return sorted(guesses, key=lambda guess: guess.line)


def _heads(text: str, source: str) -> Iterator[tuple[str, list[_Row]]]:
    """The first rows, as each possible separator splits them."""
    head = text[:HEAD_CHARACTERS]
    stated = re.match(r'"?sep=(.)', head, re.IGNORECASE)  # Excel's own hint
    is_true = stated and stated[1] in SEPARATORS and stated[1] in head[stated.end() :]
    for separator in stated[1] if stated and is_true else SEPARATORS:
        if rows := list(islice(split_rows(head, separator, source), bool(stated), HEAD_ROWS)):
            yield separator, rows


def _checked(line: str) -> str:
    if len(line) > limits.LINE_CHARACTERS:
        raise csv.Error
    return line


def _names(row: Sequence[str], wanted: Sequence[set[str]]) -> int:
    keys = set(map(column_key, row))
    return sum(not keys.isdisjoint(spellings) for spellings in wanted)


def _filled(row: _Row) -> int:
    return sum(bool(cell.strip()) for cell in row[1])


def _first_full(rows: list[_Row], width: int) -> _Row:
    """Titles and notes have fewer cells than the table below them."""
    most = min(width, max(map(_filled, rows)))
    full = (
        index
        for index, row in enumerate(rows)
        if _filled(row) > most / 2 and len(row[1]) >= most and not _is_comment(row[1], width)
    )
    index = next(full, 0)
    # Then this row is data, under a header that is too short. Reading on will say so.
    if index and _has_number(rows[index][1]) and _filled(rows[index - 1]) > 1:
        return rows[index - 1]
    return rows[index]


def _has_number(row: list[str]) -> bool:
    return any(map(is_number, row))


def _is_comment(row: list[str], width: int) -> bool:
    return row[0].startswith("#") and len(row) != width
