"""Recordings as tables with a time column: muse-lsl's, the eSense app's, and their like."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci.errors import InputError
from bci.formats import limits, timing
from bci.formats.markers import is_trigger_line, marker_stream
from bci.formats.streams import Contents, Loaded, Stream
from bci.formats.tables import Table, cells, read_table
from bci.formats.tables.layout import column_key
from bci.sensing.channels import is_eeg, is_position
from bci.sensing.units import known_unit
from bci.signals import Floats, Marker

TIME = "timestamps|second|seconds|time_s|time|timestamp"
ESENSE = "microsiemens"
SLOWEST_EEG_HZ = 10


def open_csv(path: Path) -> Contents:
    table = read_table(path, [TIME], may_be_cut=True)
    warnings = list(table.warnings)
    stamps_s = table.numbers(TIME)
    times_s, rows, rate_hz, notes = timing.settle(stamps_s, np.arange(len(table)), stated_hz=0)
    warnings += notes
    others = [name for name in table.columns if column_key(name) not in TIME.split("|")]
    lines = [name for name in others if is_trigger_line(name)]
    columns = [ESENSE] if ESENSE in table else [name for name in others if name not in lines]
    if len(columns) > limits.CHANNELS:
        raise InputError(f"{path} has more than {limits.CHANNELS} channels. Export fewer.")
    if ESENSE in table and "timestamp" in table:
        pauses = sum(text.lower() == "paused" for text in table.texts("timestamp"))
        warnings += ["The recording was paused, and its seconds may skip the pause."] * (pauses > 0)

    def load(chosen: Sequence[int]) -> Loaded:
        samples = np.empty((len(rows), len(chosen)), np.float32)
        with np.errstate(over="ignore"):
            for place, index in enumerate(chosen):
                samples[:, place] = table.numbers(columns[index])[rows]
        return times_s.copy(), samples

    labels, units = zip(*map(_label_and_unit, columns), strict=True) if columns else ((), ())
    placed = any(map(is_position, labels))
    if placed and 0 < rate_hz < SLOWEST_EEG_HZ:
        raise table.error(1, TIME, f"gives only {rate_hz:g} samples a second. Write it in seconds")
    types = tuple(
        "eeg" if is_eeg(label) and (is_position(label) or not placed) else "misc"
        for label in labels
    )
    streams = [Stream(path.stem, "", labels, units, types, rate_hz, len(rows), False, load)]
    streams += [marker_stream(name, _markers(table, name, times_s, rows)) for name in lines]
    return Contents("eSense CSV" if ESENSE in table else "CSV", streams, warnings)


def _label_and_unit(column: str) -> tuple[str, str]:
    """`Cz (uV)`, `Cz [uV]` and `Cz_uV` state a unit."""
    if column == ESENSE:
        return "EDA", "uS"
    match = re.fullmatch(r"(.+?)[\s_(\[]+(\w+)[)\]]?", column)
    return (match[1], match[2]) if match and known_unit(match[2]) else (column, "")


def _markers(table: Table, column: str, times_s: Floats, rows: np.ndarray) -> list[Marker]:
    """A marker stands in its sample's row. Other rows are empty, hold 0, or repeat it."""
    texts = table.texts(column)
    tidy = {text: _code(text) for text in set(texts)}
    codes = [tidy[texts[row]] for row in rows.tolist()]
    return [
        Marker(float(times_s[i]), code)
        for i, code in enumerate(codes)
        if code and (i == 0 or code != codes[i - 1])
    ]


def _code(text: str) -> str:
    code = re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)
    return "" if code == "0" or code.casefold() in cells.MISSING else code
