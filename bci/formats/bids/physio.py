"""BIDS physio files: a table without a header, which a JSON sidecar describes."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import limits
from bci.formats.bids.sidecars import Name, files_in, inherited, parse_name, read_sidecars
from bci.formats.streams import Contents, Loaded, Stream
from bci.formats.tables.layout import Layout, first_numbers
from bci.formats.tables.table import Table, parse_table
from bci.formats.text import read_text
from bci.sensing.channels import classify

_PHYSIO = re.compile(r"(?i)(.*_physio)\.tsv(\.gz)?")


def is_physio(path: Path) -> bool:
    return bool(_PHYSIO.fullmatch(path.name))


def physio_beside(recording: Path) -> list[Path]:
    """The physio files of the same run."""
    if not (own := parse_name(recording)) or is_physio(recording):
        return []
    return [
        file
        for file in files_in(recording.parent)
        if is_physio(file)
        and (name := parse_name(file))
        and own.entities
        and _run(name) == _run(own)
        and all(e in own.entities or e.startswith("recording-") for e in name.entities)
    ]


def _run(name: Name) -> set[str]:
    return {e for e in name.entities if e.startswith(("sub-", "ses-", "task-", "run-"))}


def open_physio(path: Path, *, only_skin: bool = False) -> Contents:
    """Time 0 is that of the events, and the first sample is at the sidecar's `StartTime`."""
    beside = path.with_name(_PHYSIO.sub(r"\1.json", path.name))
    about = read_sidecars(inherited(path, "physio", ".json") or [beside] * beside.is_file())
    if missing := [key for key in ("SamplingFrequency", "Columns") if not about.get(key)]:
        raise InputError(
            f"{path} needs its sidecar {beside.name}, with {listing(missing)}. "
            "Put it beside the file, or keep the file in its data set."
        )
    rate_hz, start_s = (_number(about, key, path) for key in ("SamplingFrequency", "StartTime"))
    if not 0 < rate_hz <= limits.RATE_HZ or not isinstance(about["Columns"], list):
        raise InputError(f"The sidecar of {path} needs a rate above 0 and a list of Columns.")
    labels = tuple(map(str, about["Columns"]))
    described = [each if isinstance(each := about.get(label), dict) else {} for label in labels]
    units, types = (
        tuple(str(d.get(key, "")) for d in described) for key in ("Units", "MeasureType")
    )
    warnings = [f"{beside.name} has no StartTime, so 0 was taken."] * ("StartTime" not in about)
    if only_skin and not classify(labels, types, units).columns("sc"):
        return Contents("BIDS physio", [], [])
    table = _read_rows(path, labels, warnings)

    def load(columns: Sequence[int]) -> Loaded:
        samples = table.samples([labels[column] for column in columns], np.arange(len(table)))
        return start_s + np.arange(len(samples)) / rate_hz, samples

    name = _PHYSIO.sub(r"\1", path.name)
    stream = Stream(name, "physio", labels, units, types, rate_hz, len(table), False, load)
    return Contents("BIDS physio", [stream], warnings, pauses=[], origin_s=0.0)


def _number(about: dict[str, Any], key: str, path: Path) -> float:
    try:
        if math.isfinite(number := float(about.get(key, 0))):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"The sidecar of {path} gives {key} as {about[key]!r}. Write a number.")


def _read_rows(path: Path, labels: Sequence[str], warnings: list[str]) -> Table:
    text = read_text(path, limits.TABLE_BYTES)
    guesses = first_numbers(text.content, str(path))
    count = len(labels)
    fitting = [g for g in guesses if len(g.header) >= count and not any(g.header[count:])]
    if not fitting:
        raise InputError(
            f"{path} has {max((len(g.header) for g in guesses), default=0)} columns of numbers, "
            f"but its sidecar names {count}: {listing(labels)}. Mend Columns in the sidecar."
        )
    separator, line, _ = fitting[0]
    # Rows of n/a before the first number are samples too, and the later ones are timed by them.
    lines = text.content.split("\n", line)[:line]
    while lines and re.fullmatch(r"(?i)(n/a|nan)([\s,;]+(n/a|nan))*\s*", lines[-1]):
        lines.pop()
    if any(line.strip() and labels[0].casefold() not in line.casefold() for line in lines):
        warnings.append(f"{path.name} starts with lines that are no samples. They were left out.")
    table = parse_table(
        text, Layout(separator, len(lines), list(labels)), str(path), may_be_cut=True
    )
    warnings += table.warnings
    if empty := int(table.lines[-1] - table.lines[0]) + 1 - len(table):
        warnings.append(
            f"{path.name} has {empty:,} empty lines, which were not counted as samples. "
            "Write n/a for a sample that is missing."
        )
    return table
