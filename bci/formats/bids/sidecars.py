"""Finding the files that describe a BIDS file, by the standard's rule of inheritance.

mne-bids looks only for the nearest sidecar, and only in a whole data set. Files also arrive alone.
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from bci.errors import InputError
from bci.formats import limits
from bci.formats.text import read_text

_NAME = re.compile(r"((?:[a-z0-9]+-[^_]+_)*)([a-z0-9]+)(\..+)")
_DEPTH = 4  # the root, a person, a session, a kind of data


class Name(NamedTuple):
    """`sub-01_task-heat_physio.tsv.gz` in its parts, in lower case."""

    entities: frozenset[str]
    suffix: str
    extension: str


def parse_name(path: Path) -> Name | None:
    if not (match := _NAME.fullmatch(path.name.lower())):
        return None
    entities = (re.sub(r"^run-0+(?=\d)", "run-", each) for each in match[1].split("_")[:-1])
    return Name(frozenset(entities), match[2], match[3])


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise limits.unreadable(folder, error) from error


def inherited(path: Path, suffix: str, extension: str) -> list[Path]:
    """The files that apply to `path`, from the most general to the most specific."""
    own = parse_name(path)
    if not own or not any(entity.startswith("sub-") for entity in own.entities):
        return []
    found = []
    for folder in reversed(_folders(path)):
        applying = [
            (len(name.entities), file)
            for file in files_in(folder)
            if (name := parse_name(file))
            and (name.suffix, name.extension) == (suffix, extension)
            and name.entities <= own.entities
        ]
        found += [file for _, file in sorted(applying)]
    return found


def nearest(path: Path, suffix: str, extension: str) -> Path | None:
    """Tables are not merged: the most specific one holds."""
    return next(reversed(inherited(path, suffix, extension)), None)


def read_sidecars(files: list[Path]) -> dict[str, Any]:
    """The keys of JSON files, where a later file overrules an earlier one."""
    merged: dict[str, Any] = {}
    for file in files:
        try:
            merged |= json.loads(read_text(file, limits.XML_BYTES).content).items()
        except (ValueError, AttributeError, RecursionError) as error:
            where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(f"{file}{where} is not a JSON object. Mend it.") from error
    return merged


def _folders(path: Path) -> list[Path]:
    """From the file's folder up to the root, without following links, which DataLad uses."""
    folders = list(path.absolute().parents)[:_DEPTH]
    for depth, folder in enumerate(folders):
        if (folder / "dataset_description.json").is_file():
            return folders[: depth + 1]
        if folder.name.lower().startswith("sub-"):
            return folders[: depth + 2]
    return folders[:1]
