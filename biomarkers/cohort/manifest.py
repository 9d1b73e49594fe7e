"""The tables that describe a cohort: a manifest of files, or features with a row a person."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables import Table, read_table
from bci.formats.tables.cells import MISSING
from bci.formats.tables.layout import column_key


@dataclass(frozen=True)
class Entry:
    """One recording."""

    file: str  # as the manifest writes it
    folder: Path  # what `file` is relative to
    subject: str
    group: str = ""
    # The further columns, named in lower case with underscores.
    cells: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def path(self) -> Path:
        return self.folder / self.file.replace("\\", "/")  # a manifest may come from Windows

    @property
    def identity(self) -> dict[str, object]:
        return {"file": self.file, "subject": self.subject, "group": self.group}


@dataclass(frozen=True)
class Manifest:
    path: Path
    entries: list[Entry]
    table: Table
    notices: list[str]
    rows: Sequence[int]  # each entry's row of the table

    def texts(self, column: str) -> list[str]:
        if column_key(column) not in (cells := self.entries[0].cells):
            raise InputError(
                f"{self.table.source} has no column {column}. It has: {listing(cells)}."
            )
        return [entry.cells[column_key(column)] for entry in self.entries]

    def names(self, column: str, notices: list[str]) -> list[str]:
        """A column that sorts the files, so that none may lack it."""
        for entry, text in zip(self.entries, texts := self.texts(column), strict=True):
            if not text:
                raise InputError(f"{entry.file} has no {column}. Give it one, or leave it out.")
        return spelt_alike(texts, column, notices)

    def numbers(self, column: str) -> dict[Entry, float]:
        """NaN where a cell is empty."""
        values = self.table.numbers(column)[list(self.rows)]
        return dict(zip(self.entries, values.tolist(), strict=True))


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def mostly_numbers(texts: Sequence[str]) -> bool:
    """One slip in a column of numbers is an error, and does not make it a column of words."""
    stated = [bool(re.match(r"\W?[.,]?\d", text)) for text in texts if not is_missing(text)]
    return bool(stated and np.mean(stated) >= 0.5)


def spelt_alike(texts: Sequence[str], column: str, notices: list[str]) -> list[str]:
    """`p01` and `P01` are one person, who must not land on both sides of a fold."""
    keys = {text: unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts}
    spelling: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        if (usual := spelling.setdefault(keys[text], text)) != text:
            notices.append(f"The {column} {text!r} is taken to be {usual!r}.")
    return [spelling[keys[text]] for text in texts]


def _names(table: Table, column: str, notices: list[str]) -> list[str]:
    texts = table.texts(column)
    if "" in texts:
        raise table.error(texts.index(""), column, f"names no {column}. Fill it, or remove the row")
    return spelt_alike(texts, column, notices)


def _read_rows(path: Path, required: Sequence[str]) -> Table:
    table = read_table(path, required)
    if not len(table):
        raise InputError(f"{path} has a header and no rows. Add a row for each {required[0]}.")
    return table


def read_manifest(
    path: Path, needed: Sequence[str] = ("group",), group_column: str = "group"
) -> Manifest:
    """`file` and `subject` are always needed. Every file must exist."""
    columns = [group_column if name == "group" else name for name in needed]
    table = _read_rows(path, ["file", "subject", *columns])
    notices = list(table.warnings)
    subjects = _names(table, "subject", notices)
    groups = _names(table, group_column, notices) if "group" in needed else [""] * len(table)
    further = {column_key(name): table.texts(name) for name in table.columns}
    entries: list[Entry] = []
    lines: dict[Path, int] = {}
    for row, file in enumerate(table.texts("file")):
        if not file:
            raise table.error(row, "file", "names no file. Fill it, or remove the row")
        cells = {name: texts[row] for name, texts in further.items()}
        group = cells.get("group", "")
        entry = Entry(file, path.resolve().parent, subjects[row], groups[row] or group, cells)
        if (first := lines.setdefault(entry.path.resolve(), table.lines[row])) != table.lines[row]:
            raise table.error(row, "file", f"is on line {first} too. List each file once")
        entries.append(entry)
    if missing := [entry.file for entry in entries if not entry.path.exists()]:
        raise InputError(
            f"{path} lists files that do not exist: {listing(missing, 10)}. "
            f"Paths are absolute, or relative to {path.resolve().parent}."
        )
    memberships = Counter(subject for subject, _ in set(zip(subjects, groups, strict=True)))
    if 0 < len(several := sorted(s for s in memberships if memberships[s] > 1)) < len(memberships):
        notices.append(
            f"Only some people are in several groups: {listing(several)}. Group tests then "
            "compare within those people alone. If that is a slip, mend the manifest."
        )
    return Manifest(path, entries, table, notices, range(len(entries)))


def entries_of(files: Sequence[Path], subject: str | None = None) -> list[Entry]:
    """Without a manifest, the subject is the one given, or the name's `sub-ID`, or the name."""
    if missing := [str(file) for file in files if not file.exists()]:
        raise InputError(f"No such file: {listing(missing)}. Check the path.")
    entries = []
    for file in dict.fromkeys(files):
        bids = re.search(r"sub-([A-Za-z0-9]+)", file.name)
        entries.append(Entry(str(file), Path.cwd(), subject or (bids[1] if bids else file.stem)))
    return entries


def read_features(
    path: Path, target: str | None, notices: list[str]
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Every column of numbers is a feature. Both results are indexed by subject."""
    table = _read_rows(path, ["subject", *([target] if target else [])])
    notices += table.warnings
    subjects = pd.Index(_names(table, "subject", notices), name="subject")
    if subjects.has_duplicates:
        row = int(subjects.duplicated().argmax())
        raise table.error(row, "subject", "has an earlier row. Give each person one row")
    for row, name in enumerate(subjects):
        if re.fullmatch(r"(?i)(grand )?total|sum|mean|average|median|std|\W+", name):
            raise table.error(row, "subject", "is no person. Remove the row")
    reserved = {"subject", "group", "file", column_key(target or "subject")}
    features, skipped = {}, []
    for name in table.columns:
        if column_key(name) in reserved:
            continue
        if mostly_numbers(table.texts(name)):
            features[column_key(name)] = table.numbers(name)
        else:
            skipped.append(name)
    if skipped:
        notices.append(f"Not numbers, so not features: {listing(skipped)}.")
    if not features:
        raise InputError(f"{path} has no feature. It has: {listing(table.columns)}. Add some.")
    ratings = pd.Series(table.numbers(target), subjects) if target else None
    return pd.DataFrame(features, subjects), ratings
