"""What was measured in one file, and its place in the cache."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from bci.base.storage import write_atomically


@dataclass
class Log:
    """What preprocessing did to a file, and what it dropped."""

    reference: str = ""
    bad_channels: list[str] = field(default_factory=list)
    ocular_components: int | None = None  # None where no ICA was run
    segments: int = 0
    rejected_segments: int = 0
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Measured:
    """Named arrays of numbers or text."""

    arrays: dict[str, NDArray[Any]]
    log: Log

    def save(self, path: Path) -> None:
        content = io.BytesIO()
        log = np.array(json.dumps(asdict(self.log)))
        np.savez(content, allow_pickle=False, _log=log, **self.arrays)
        write_atomically(path, content.getvalue())


def load_array(path: Path, name: str) -> NDArray[Any]:
    with np.load(path, allow_pickle=False) as arrays:
        return np.asarray(arrays[name])


def load_log(path: Path) -> Log | None:
    """None unless the entry is there and whole."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                return None
        return Log(**json.loads(load_array(path, "_log").item()))
    except (OSError, zipfile.BadZipFile):
        return None


def fingerprint(files: Iterable[Path]) -> str:
    """A hash of the files' content, whatever their names and dates."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


@cache
def _program() -> str:
    """The code stands in for a format version: no entry outlives the code that wrote it."""
    import bci.formats
    import bci.sensing
    import biomarkers

    folders = (Path(package.__path__[0]) for package in (biomarkers, bci.formats, bci.sensing))
    sources = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return f"{bci.__version__} {mne.__version__} {fingerprint(sources)}"


def cache_name(content: str, *settings: object) -> str:
    """Settings count by their `repr`."""
    return hashlib.sha256(repr((_program(), content, settings)).encode()).hexdigest()[:32] + ".npz"
