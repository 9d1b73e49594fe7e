"""Numbers and dates as people spell them. Each parser raises ValueError with the mend."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014"))

_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a fraction, or thousands?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_MONTHS = "january february march april may june july august september october november december"
_TIME_OF_DAY = re.compile(r"(?:T|,?\s+)\d{1,2}:\d\d.*")
_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")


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


def date_orders(cells: Iterable[str]) -> set[str]:
    """Whether the dates that leave no doubt put the `day` or the `month` first."""
    matches = (_YEAR_LAST.fullmatch(_TIME_OF_DAY.sub("", _tidy(cell))) for cell in cells)
    pairs = [(int(match[1]), int(match[3])) for match in matches if match]
    return {"day" if first > 12 else "month" for first, second in pairs if max(first, second) > 12}


def parse_date(cell: str, orders: set[str]) -> date | None:
    """None for an empty cell. A time of day is dropped."""
    text = _TIME_OF_DAY.sub("", _tidy(cell)).casefold()
    if text in MISSING:
        return None
    year, month, day = _date_parts(text, orders)
    try:
        return date(year + 2000 * (year < 100), month, day)
    except ValueError:
        raise ValueError("is not a date. Write year-month-day, such as 2025-03-14") from None


def _date_parts(text: str, orders: set[str]) -> tuple[int, int, int]:
    if match := (
        re.fullmatch(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})", text)
        or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text)
    ):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        orders = orders or ({"day"} if match[2] == "." else set())  # dots mean day first
        if len(orders) != 1 and first != second:
            raise ValueError(
                "is ambiguous: the day or the month could be first. "
                "Write year-month-day, such as 2025-03-14"
            )
        return (year, first, second) if orders == {"month"} else (year, second, first)
    numbers = re.findall(r"\d+", text)
    months = [
        number
        for word in re.findall(r"[a-z]{3,}", text)
        for number, name in enumerate(_MONTHS.split(), 1)
        if name.startswith(word)
    ]
    if len(months) == 1 and len(numbers) == 2 and max(map(len, numbers)) <= 4:
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        return year, months[0], day
    return 0, 0, 0
