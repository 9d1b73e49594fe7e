"""The study's folder: who is in it, and one writer at a time for its files."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from bci.errors import InputError
from bci.records.people import Person, subject_id


def now() -> datetime:
    """The time that goes on an entry in the study's files."""
    return datetime.now().astimezone().replace(microsecond=0)


def people_in(folder: Path) -> list[Person]:
    """A backup beside a person's folder, such as `sub-P01 copy`, is nobody."""
    paths = (path for path in sorted(folder.glob("sub-*")) if path.is_dir())
    return [Person(p.name[4:], p) for p in paths if p.name[4:].isalnum() and p.name.isascii()]


def known_spelling(text: str, known: Iterable[str]) -> str:
    """`p01` is P01: on Windows and macOS the two share one folder."""
    subject = subject_id(text[4:] if text.casefold().startswith("sub-") else text)
    alike = [each for each in known if each.casefold() == subject.casefold()]
    return alike[0] if alike and subject not in alike else subject


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold this from reading a file to saving it, so that two terminals lose no change."""
    lock = FileLock(folder / ".lock", timeout=10)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        raise InputError(f"Another program is changing {folder}. Try again.") from error
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Set study.folder to another place."
        ) from error
    try:
        yield
    finally:
        lock.release()
