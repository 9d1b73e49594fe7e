"""A table's time column in seconds, whether it holds dates, times of day or numbers in any unit."""

import math
import re
from datetime import UTC, datetime

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import timing
from bci.formats.tables import Table
from bci.formats.tables.cells import is_number, parse_number
from bci.formats.timing import UNIX_S
from bci.sensing.vocabulary import words
from bci.signals import Floats

IN_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}
EEG_RATES_HZ, SKIN_RATES_HZ = (30, 10_000), (0.45, 5000)
FASTEST_GUESS_HZ = 2100  # above this, seconds of a slow table would pass for milliseconds
DAY_S = 86_400

_UNITS = {
    "s": "s|secs?|seconds?", "ms": "m ?s|m ?secs?|milli ?sec(ond)?s?|millis", "min": "min(ute)?s?",
    "us": "[uμ] ?s|[uμ] ?secs?|micro ?sec(ond)?s?|micros", "ns": "ns|nano ?sec(ond)?s?",
    "h": "h|hours?",
}  # fmt: skip
# In order of preference, as `words` spells them.
_NAMES = (
    r"timestamps|seconds?",
    r"time",
    r"time ?stamps?|(unix|epoch|local|lsl) (time ?stamp|time)",
    r"(\w+ )?time( ?stamps?)?( (unix|utc|local|lsl))?|t|ts|date ?time|elapsed|times",
    r"zeit(stempel)?|temps|tiempo|tempo|czas|tijd|tid|время|unix( epoch)?|utc|epoch [mun]?s",
    "|".join(names for unit, names in _UNITS.items() if unit != "h"),
)
_NOT_A_CLOCK = re.compile(r"(reaction|response|rise|recovery|delta|start|end|stop|total) time")
_CLOCK = re.compile(
    r"(?i)(.*?)(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?\s*([ap]m)?\s*(?:z|utc)?"
)


def time_unit(text: str) -> str | None:
    name = words(text)
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, name)), None)


def time_rank(column: str) -> tuple[int, str | None] | None:
    """How surely a column's name says time, from 0, and the unit that it states."""
    name = words(re.sub(r"(?i):\s*\d+\s*Hz$", "", column))  # OpenViBE adds the rate
    if _NOT_A_CLOCK.match(name):
        return None
    parts = re.fullmatch(rf"(.+?) (?:in )?({'|'.join(_UNITS.values())})", name)
    for stem, unit in [(name, name), *([parts.group(1, 2)] if parts else [])]:
        for rank, names in enumerate(_NAMES):
            if re.fullmatch(names, stem):
                return rank, time_unit(unit)
    return None


def has_clock_times(table: Table, column: str) -> bool:
    texts = [text for text in table.texts(column)[:50] if text]
    return sum(":" in text and not is_number(text) for text in texts) > len(texts) / 2


def clock_times_s(texts: list[str]) -> Floats:
    """Unix time for dates that start with the year; else seconds from the first day's midnight."""
    parsed = {text: _clock_time_s(text) for text in set(texts)}
    times_s = np.array([parsed[text] for text in texts])
    known = np.flatnonzero(np.isfinite(times_s))
    if len(known) and times_s[known].max() <= DAY_S:
        has_hours = texts[known[0]].count(":") > 1  # a spreadsheet may show minutes only
        turn_s = DAY_S if has_hours else 3600
        times_s[known[1:]] += turn_s * np.cumsum(np.diff(times_s[known]) < -0.9 * turn_s)
    return times_s


def unix_s(cell: str) -> float | None:
    """The Unix time that a cell gives as a number or as a date, if it gives one."""
    try:
        time_s = parse_number(cell, {}) if is_number(cell) else _clock_time_s(cell.strip())
    except ValueError:
        return None
    return time_s if UNIX_S[0] < time_s < UNIX_S[1] else None


def _clock_time_s(text: str) -> float:
    try:
        if text[:4].isdigit():
            moment = datetime.fromisoformat(text.replace("/", "-"))
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    # In any other date, day and month cannot be told apart, and the time of day is enough.
    if not (match := _CLOCK.fullmatch(text)):
        return math.nan
    _, hours, minutes, seconds, fraction, half = match.groups("")
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction}0")


def infer_unit(
    numbers: Floats, has_eeg: bool, stated_hz: float, source: str, column: str, notes: list[str]
) -> str | None:
    """The one unit that gives the signal a plausible rate. None where there is none."""
    if len(numbers) < 3:
        return "s"
    steps = np.diff(numbers)
    per_unit = timing.measured_rate_hz(numbers) if (steps < 0).mean() < 0.3 else 0.0
    lowest_hz, highest_hz = EEG_RATES_HZ if has_eeg else SKIN_RATES_HZ
    rates_hz = {unit: per_unit * IN_A_SECOND[unit] for unit in ("s", "ms", "us", "ns")}
    fitting = [unit for unit, hz in rates_hz.items() if lowest_hz <= hz <= highest_hz]
    middle = float(np.median(numbers))
    unix = [unit for unit in rates_hz if UNIX_S[0] < middle / IN_A_SECOND[unit] < UNIX_S[1]]
    if unix and (unix[0] in fitting or not fitting or 0.01 < rates_hz[unix[0]] <= lowest_hz):
        return unix[0] if per_unit else None
    name = printable(column)
    fitting = [
        u for u in fitting if u == "s" or rates_hz[u] <= max(FASTEST_GUESS_HZ, 2 * stated_hz)
    ]
    if stated_hz:
        fitting = [unit for unit in fitting if stated_hz / 4 < rates_hz[unit] < stated_hz * 4]
    if np.median(steps) == 1 and (numbers % 1 == 0).all():
        if stated_hz and stated_hz not in rates_hz.values():
            return None
        if has_eeg and not stated_hz:
            raise InputError(
                f"{source}: the column {name} goes up by 1, so it may hold milliseconds or count "
                "samples. Give --time-unit ms, or the sampling rate with --rate."
            )
    if fitting and fitting != ["s"] and not stated_hz:
        rates = [f"{unit}, which gives {rates_hz[unit]:.4g} Hz" for unit in fitting]
        notes.append(
            f"The column {name} states no unit, and was read as {', and not as '.join(rates)}. "
            "If that is wrong, give --time-unit."
        )
    return next(iter(fitting), None)
