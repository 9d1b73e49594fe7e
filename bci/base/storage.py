"""Stored files: versioned JSON, written so that a crash loses nothing."""

import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from bci.errors import InputError


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder for drafts, which is removed afterwards.

    Not from `tempfile`: on Windows, a file from there stays closed to the lab's other accounts,
    and a parent that is write-protected makes it try for ever.
    """
    folder = parent / f".writing-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move(source: Path, target: Path) -> None:
    """Rename, with a second's patience: Windows refuses while a virus scanner has either open."""
    for _ in range(10):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.1)
    source.replace(target)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as folder:
            draft = folder / path.name
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            move(draft, path)
    except OSError as error:
        is_held = isinstance(error, PermissionError)
        mend = "Close any program that has it open," if is_held else "Free some space"
        raise InputError(
            f"Cannot write {path}: {error.strerror}. {mend} or choose another place."
        ) from error


def keep_earlier(path: Path) -> Path | None:
    """Copy an existing file to `NAME.1.EXT`, `NAME.2.EXT`, ... before it is replaced."""
    if not path.is_file():
        return None
    number = 1
    while (kept := path.with_suffix(f".{number}{path.suffix}")).exists():
        number += 1
    write_atomically(kept, path.read_bytes())
    return kept


class Frozen(BaseModel):
    """Immutable data that refuses unknown keys and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Stored(Frozen):
    """A JSON file that opens with its `format` and `version`."""

    FORMAT: ClassVar[str]
    VERSION: ClassVar[int] = 1

    def dumps(self) -> str:
        head = {"format": self.FORMAT, "version": self.VERSION}
        return json.dumps(head | self.model_dump(mode="json"), indent=1) + "\n"

    def save(self, path: Path) -> None:
        write_atomically(path, self.dumps())

    @classmethod
    def upgraded(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """The content of a file of any version, in today's layout. New keys take their defaults."""
        return data

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls.loads(Path(path).read_bytes(), str(path))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error

    @classmethod
    def loads(cls, content: str | bytes, source: str) -> Self:
        try:
            data = json.loads(content)
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict) or data.pop("format", None) != cls.FORMAT:
            raise InputError(
                f"{source} is not a whole {cls.FORMAT} file. Check the path. "
                "If the file is damaged, put back a copy from your backup."
            )
        if (version := data.pop("version", None)) not in range(1, cls.VERSION + 1):
            raise InputError(
                f"{source} has format version {version}, and this program reads "
                f"up to version {cls.VERSION}. Upgrade pain-bci."
            )
        try:
            return cls.model_validate(cls.upgraded(data, int(version)))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))
            raise InputError(
                f"{source} is damaged at '{where}': {first['msg']}. Restore it or make it again."
            ) from error
