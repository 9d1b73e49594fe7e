"""Markers out of a line that is sampled with the signals: codes, words, or a voltage."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import printable
from bci.formats.tables.cells import MISSING
from bci.signals import Floats, Marker

MOST_CHANGES_HZ = 15  # a line that changes more often, all along, is noise and not codes
MOST_LEVELS = 16  # of a line whose codes are not whole numbers
LONGEST_PULSE_S = 1.0
STANDING_OUT = 8  # a pulse is this many times the noise


def code_onsets(codes: NDArray[Any]) -> NDArray[np.intp]:
    """Where a trigger line changes to a code other than 0."""
    codes = np.nan_to_num(codes)
    starts = _starts(codes)
    return starts[np.flatnonzero(codes[starts])]


def line_markers(
    times_s: Floats, line: NDArray[Any], name: str, warnings: list[str]
) -> list[Marker]:
    """A marker where each code starts. A line that never changes has none."""
    line = np.nan_to_num(line, posinf=0, neginf=0)
    if name.casefold() == "status" and is_whole(line):
        line = _without_status(line)
    starts = _starts(line)
    if len(starts) < 2:
        return []
    codes, lengths = line[starts].astype(np.float64), np.diff(starts, append=len(line))
    span_s = max(float(times_s[-1] - times_s[0]), 1.0)
    is_restless = len(starts) > max(MOST_CHANGES_HZ * span_s, 0.05 * len(line))
    if is_restless or (not is_whole(codes) and len(np.unique(codes)) > MOST_LEVELS):
        return _pulses(times_s, line, name, warnings)
    kept = codes != 0
    if is_whole(codes):
        codes = codes.round()
        kept &= ~_is_passing(codes.astype(np.int64), lengths)
    if (rest := _resting_code(codes, lengths * span_s / len(line))) == -1:
        kept &= codes != rest  # Shimmer's word for no event
    elif rest:
        kept = codes != rest
        if is_stuck := _all_have_bits(codes, rest):
            codes = codes - rest
        warnings.append(
            f"{printable(name)} rests at {rest:g} and not at 0, so its markers are the steps away "
            f"from that{', less that code' * bool(is_stuck)}."
        )
    onsets_s = times_s[starts[kept]].tolist()
    return [
        Marker(time_s, f"{code:.0f}" if code % 1 == 0 else f"{code:.6g}")
        for time_s, code in zip(onsets_s, codes[kept].tolist(), strict=True)
    ]


def word_markers(times_s: Floats, cells: Sequence[str], is_state: bool = False) -> list[Marker]:
    """A marker stands in its sample's row. Other rows are empty, hold 0, or repeat it.

    A state, such as a condition, lasts for as long as it is repeated.
    """
    tidy = {cell: code_text(cell) for cell in set(cells)}
    texts = np.array([tidy[cell] for cell in cells], object)
    starts = _starts(texts).tolist()
    return [
        Marker(
            float(times_s[start]),
            texts[start],
            float(times_s[min(stop, len(texts) - 1)] - times_s[start])
            if is_state and stop - start > 1
            else 0.0,
        )
        for start, stop in zip(starts, [*starts[1:], len(texts)], strict=False)
        if texts[start] not in ("", "0")
    ]


def code_text(cell: str) -> str:
    """`2.0` is the code 2, and `n/a` is none."""
    text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", cell.replace("\0", "").strip())
    return "" if text.casefold() in MISSING else text


def is_whole(values: NDArray[Any]) -> bool:
    """Whether they are whole numbers, but for the rounding of a format that scales them."""
    levels = np.unique(values[_starts(values)]).astype(np.float64)
    rounded = levels.round()
    is_near = (np.abs(levels - rounded) < 0.1) & (np.abs(levels) < 2**53)
    return bool(is_near.all() and np.diff(rounded).all())


def _starts(values: NDArray[Any]) -> NDArray[np.intp]:
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]])[: len(values)])


def _resting_code(codes: Floats, lengths_s: Floats) -> float:
    """The code that a line returns to between its markers; 0 where each code is a marker."""
    levels, places = np.unique(codes, return_inverse=True)
    totals_s = np.bincount(places, lengths_s)
    usual = float(levels[totals_s.argmax()])
    if len(levels) < 2 or usual == -1:
        return usual
    is_pulsed = np.median(lengths_s[codes != usual]) < LONGEST_PULSE_S
    if is_pulsed and totals_s.max() > 0.7 * totals_s.sum():
        return usual
    # Inputs that are not wired stay high, under codes of any length.
    is_returned_to = len(levels) > 2 and (codes == levels[0]).mean() > 0.4
    return float(levels[0]) if is_returned_to and _all_have_bits(codes, levels[0]) else 0.0


def _all_have_bits(codes: Floats, bits: float) -> bool:
    return bits > 0 and is_whole(codes) and bool((codes.astype(np.int64) & int(bits) == bits).all())


def _without_status(line: NDArray[Any]) -> NDArray[np.int64]:
    """BioSemi keeps its own state above 16 bits, and inputs that are not wired stay high."""
    codes: NDArray[np.int64] = line.round().astype(np.int64) & 0xFFFF
    for bit in range(8, 16):
        if np.count_nonzero(codes & 1 << bit) > 0.99 * len(codes):
            codes &= ~(1 << bit)
    return codes


def _is_passing(codes: NDArray[np.int64], lengths: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A port's bits do not all switch within one sample, so 3 may show as 1 on its way."""
    passing = np.zeros(len(codes), bool)
    before, code, after = codes[:-2], codes[1:-1], codes[2:]
    rising = (before == 0) & (code & after == code) & (lengths[2:] > 1)
    falling = (after == 0) & (code & before == code) & (lengths[:-2] > 1)
    passing[1:-1] = (lengths[1:-1] == 1) & (rising | falling)
    return passing


def _pulses(times_s: Floats, line: NDArray[Any], name: str, warnings: list[str]) -> list[Marker]:
    """The onsets of pulses in a voltage: past a threshold, after a return to half of it."""
    away = line - np.median(line)
    noise = 1.5 * float(np.median(np.abs(away)))
    away *= 1 if away.max() >= -away.min() else -1
    threshold = max(STANDING_OUT * noise, 0.25 * float(away.max()))
    decided = np.flatnonzero((away > threshold) | (away < threshold / 2))
    onsets = decided[code_onsets(away[decided] > threshold)]
    if len(onsets) > MOST_CHANGES_HZ * float(times_s[-1] - times_s[0]):
        onsets = onsets[:0]
    found = f"Its {len(onsets):,} pulses became the marker '1'" if len(onsets) else "It gave none"
    warnings.append(
        f"{printable(name)} holds an analog voltage or noise, and no marker codes. {found}."
    )
    return [Marker(time_s, "1") for time_s in times_s[onsets].tolist()]
