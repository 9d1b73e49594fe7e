"""Numbers as people spell them. The parser raises ValueError with the mend."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014"))

_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a fraction, or thousands?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip().removeprefix("'")


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return len(text) < 100 and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def number_habits(cells: Iterable[str]) -> dict[str, str]:
    """What the cells that leave no doubt use `.` and `,` for: `decimal` or `thousands`."""
    habits: dict[str, str] = {}
    for text in map(_tidy, cells):
        if len(text) >= 100 or _EITHER.fullmatch(text):
            continue
        if match := _PLAIN.fullmatch(text):
            if mark := match[1] or match[2]:
                habits[mark] = "decimal"
        elif match := _GROUPED.fullmatch(text):
            habits.setdefault(match[1], "thousands")
            if match[2]:
                habits[match[2]] = "decimal"
    return habits


def parse_number(cell: str, habits: dict[str, str]) -> float:
    """NaN for an empty cell. `habits` settles whether `1,234` is near one or near a thousand."""
    text = _tidy(cell)
    if text.casefold() in MISSING:
        return math.nan
    if not is_number(text):
        raise ValueError("is not a number. Write digits alone, such as 7 or 2.5")
    if match := _EITHER.fullmatch(text):
        fraction, whole = text.replace(",", "."), text.replace(match[1], "")
        if match[1] not in habits:
            raise ValueError(f"is ambiguous. Write {fraction}0 or {whole}, whichever is meant")
        text = fraction if habits[match[1]] == "decimal" else whole
    elif not _PLAIN.fullmatch(text) and (match := _GROUPED.fullmatch(text)):
        text = text.replace(match[1], "")
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError("is too large. Check it")
    return number
