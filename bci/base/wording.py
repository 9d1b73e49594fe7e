"""Pieces of messages."""

from collections.abc import Iterable


def printable(text: str, most: int = 80) -> str:
    """Text from a file, made short and safe for one line of a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:most])
    return shown + "..." * (len(text) > most)


def listing(items: Iterable[str], most: int = 20) -> str:
    """`a, b, c and 12 more`, or `none`."""
    texts = list(items)
    shown = ", ".join(printable(text) for text in texts[:most]) or "none"
    return shown + (f" and {len(texts) - most} more" if len(texts) > most else "")


def count(number: int, one: str, many: str = "") -> str:
    """`1 pulse`, or `2 pulses`."""
    return f"{number} {one if number == 1 else many or one + 's'}"
