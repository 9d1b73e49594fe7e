"""Figures and tests in words, for pages and for the terminal."""

from collections.abc import Mapping, Sequence

from bci.base.wording import count as count
from bci.base.wording import printable

SIMULATED = "Simulated data shows that the parts work together, and nothing about pain."


def text_table(rows: Sequence[Mapping[str, object]]) -> str:
    """Aligned columns under the rows' keys; "" for no rows."""
    if not rows:
        return ""
    lines = [list(rows[0]), *([_text(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2):g}" if isinstance(value, float) else printable(str(value), 120)


def people(number: int) -> str:
    return count(number, "person", "people")


def number(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "\N{MINUS SIGN}")


def estimate(
    value: float | None, interval: tuple[float, float] | None, digits: int = 2
) -> str | None:
    """Such as `1.20 (0.40 to 2.00)`."""
    if value is None or interval is None:
        return None if value is None else number(value, digits)
    low, high = (number(end, digits) for end in interval)
    return f"{number(value, digits)} ({low} to {high})"


def p_value(p: float | None) -> str | None:
    return None if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    return ("p < 0.001" if p < 0.001 else f"p = {p:.3f}").replace(" ", "\N{NO-BREAK SPACE}")
