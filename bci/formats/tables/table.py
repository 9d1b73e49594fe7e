"""The one reader and writer of CSV and TSV, for tables as people save and type them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.base.storage import write_atomically
from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import limits
from bci.formats.tables import cells
from bci.formats.tables.layout import Layout, column_key, find_layout, split_rows
from bci.formats.text import Text, read_text
from bci.signals import Floats, Samples

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_BLOCK_CELLS = 1 << 16
_SAMPLE_CELLS = 5000


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are found whatever their case, and `"onset|start"` takes the first that is there."""

    source: str
    columns: tuple[str, ...]  # as the header spells them
    lines: NDArray[np.int64]  # each row's line in the file
    warnings: tuple[str, ...]
    _cells: NDArray[Any]
    _separator: str

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return bool(self._matches(column))

    def texts(self, column: str) -> list[str]:
        """Trimmed, and without the apostrophe that `write_table` puts before a formula."""
        texts = (text.strip() for text in self._column(column).tolist())
        return [t[1:] if t.startswith("'") and _FORMULA.match(t) else t for t in texts]

    def numbers(self, column: str) -> Floats:
        """NaN where a cell is empty or says n/a."""
        texts = self._column(column)
        habits = cells.number_habits(texts[:: 1 + len(texts) // _SAMPLE_CELLS].tolist())
        habits = habits if "decimal" in habits.values() else self._habits | habits
        if len(habits) == 1 and "decimal" in habits.values():
            mark = next(iter(habits))
            with suppress(ValueError):  # the quick way, for a long column of plain numbers
                if mark == "." or (np.strings.find(texts, ".") < 0).all():
                    plain = texts if mark == "." else np.strings.replace(texts, ",", ".")
                    if not np.isinf(numbers := plain.astype(np.float64)).any():
                        return numbers
        values = []
        for row, cell in enumerate(texts.tolist()):
            try:
                values.append(cells.parse_number(cell, habits))
            except ValueError as problem:
                raise self.error(row, column, str(problem)) from None
        return np.array(values, float)

    def samples(self, columns: Sequence[str], rows: NDArray[np.intp]) -> Samples:
        """The numbers of these rows, shaped (rows, columns)."""
        samples = np.empty((len(rows), len(columns)), np.float32)
        with np.errstate(over="ignore"):
            for place, column in enumerate(columns):
                samples[:, place] = self.numbers(column)[rows]
        return samples

    def has_words(self, column: str) -> bool:
        """Whether any cell starts with a letter, and does not stand for a missing number."""
        texts = self._column(column)
        lettered = set(texts[np.strings.isalpha(texts.astype("U1"))].tolist())
        return bool({text.strip().casefold() for text in lettered} - {*cells.MISSING, "inf"})

    def error(self, row: int, column: str, problem: str) -> InputError:
        """An error about one cell. `problem` goes on from its value: "is above 10. Mend it"."""
        index = self._index(column)
        value = printable(self._cells[row, index].strip(), 40)
        return InputError(
            f"{self.source}, line {self.lines[row]}, column {printable(self.columns[index])}: "
            f"{repr(value) if value else 'the empty cell'} {problem.rstrip('.')}."
        )

    @cached_property
    def _habits(self) -> dict[str, str]:
        """The whole table's decimal mark, for a column that does not show its own."""
        rows = self._cells[: 1 + _SAMPLE_CELLS // len(self.columns)]
        # Semicolons separate where the comma is the decimal mark.
        usual = {".": "decimal"} | ({",": "decimal"} if self._separator == ";" else {})
        return cells.number_habits(rows.ravel().tolist()) or usual

    @cached_property
    def _keys(self) -> dict[str, list[int]]:
        keys: dict[str, list[int]] = {}
        for index, name in enumerate(self.columns):
            keys.setdefault(column_key(name), []).append(index)
        return keys

    def _matches(self, column: str) -> list[int]:
        found = (self._keys.get(column_key(name)) for name in (column, *column.split("|")))
        matches: list[int] = next(filter(None, found), [])
        return [i for i in matches if self.columns[i] == column] or matches

    def _index(self, column: str) -> int:
        if len(matches := self._matches(column)) == 1:
            return matches[0]
        raise InputError(
            f"{self.source} has {'more than one' if matches else 'no'} column "
            f"{printable(column.partition('|')[0])}. It has: {listing(self.columns)}. "
            "Mend the header."
        )

    def _column(self, column: str) -> NDArray[Any]:
        return self._cells[:, self._index(column)]


def read_table(
    path: Path | str, required: Sequence[str] = (), *, may_be_cut: bool = False
) -> Table:
    """Read a table of any encoding and separator. The `required` columns help find its header.

    `may_be_cut` is for what a recorder wrote: a last row that it did not finish is left out.
    """
    source = str(path)
    text, is_guess = read_text(Path(path), limits.TABLE_BYTES)
    layout = find_layout(text, required, source)
    return parse_table(Text(text, is_guess), layout, source, may_be_cut=may_be_cut)


def parse_table(read: Text, layout: Layout, source: str, *, may_be_cut: bool = False) -> Table:
    """The rows below `layout.line`, under the names in `layout.header`."""
    text, is_guess = read
    warnings = []
    if may_be_cut and (last := text[text.rfind("\n") + 1 :]).strip():
        before = text[text.rfind("\n", 0, -len(last) - 1) + 1 : -len(last)]
        is_whole = last.count(layout.separator) >= min(
            len(layout.header) - 1, before.count(layout.separator)
        )
        if not is_whole:
            text = text.removesuffix(last)
            warnings.append("The last row is cut short, and was left out.")
    width, most_rows = len(layout.header), text.count("\n") + 1
    if width > limits.COLUMNS or width * most_rows > limits.CELLS:
        raise InputError(
            f"{source} has {most_rows:,} lines of {width:,} columns, and the limits are "
            f"{limits.COLUMNS:,} columns and {limits.CELLS:,} cells. Split the table."
        )
    named = [i for i, name in enumerate(layout.header) if name]
    grid = np.empty((most_rows, len(named)), np.dtypes.StringDType())
    lines = np.empty(most_rows, np.int64)
    rows = iter(_body(text, layout, source))
    count = 0
    while block := list(islice(rows, 1 + _BLOCK_CELLS // width)):
        part = slice(count, count + len(block))
        lines[part] = [line for line, _ in block]
        grid[part] = np.array([row for _, row in block], object)[:, named]
        count = part.stop
    if is_guess and (odd := re.search(r"\w{0,12}[^\0-\x7f]\w*", text)):
        warnings.append(
            f"{source} is not Unicode, so it was read as Western European, as in "
            f"{printable(odd[0], 30)!r}. If that is wrong, save it as CSV UTF-8."
        )
    columns = tuple(layout.header[i] for i in named)
    return Table(source, columns, lines[:count], tuple(warnings), grid[:count], layout.separator)


def _body(text: str, layout: Layout, source: str) -> Iterable[tuple[int, list[str]]]:
    """The rows below the header, each as wide as it."""
    width = max(i for i, name in enumerate(layout.header, 1) if name)
    for line, row in split_rows(text, layout.separator, source):
        if line <= layout.line or (row[0].startswith("#") and not any(row[1:])):
            continue
        if row[0] == layout.header[0] and [cell.strip() for cell in row] == layout.header:
            continue  # files joined end to end repeat their header
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{source}, line {line}: {len(row)} cells, but the header has {width}. Put text "
                f"or a number that contains {layout.separator!r} in double quotes."
            )
        if "\n" in row[-1] and layout.separator in row[-1] and row[-1].endswith("\n"):
            raise InputError(f'{source}, line {line}: a " is never closed. Close or remove it.')
        yield line, row if len(row) == width else (row + [""] * width)[:width]


def write_table(path: Path | str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """UTF-8 CSV, or TSV by the name. None and NaN give an empty cell; True and False, 1 and 0."""
    path = Path(path)
    text = io.StringIO()
    separator = "\t" if path.suffix.lower() == ".tsv" else ","
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if value is None or (isinstance(value, float | np.floating) and not math.isfinite(value)):
        return ""
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet would run such text. An apostrophe makes it show the text instead.
    is_formula = _FORMULA.match(text) and not re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)?", text)
    return f"'{text}" if is_formula else text
