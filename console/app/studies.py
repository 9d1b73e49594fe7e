"""This user's studies: the recent ones, and the rehearsal. The slow imports wait for their use."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_data_path

from bci.base.storage import write_atomically
from bci.errors import InputError

if TYPE_CHECKING:
    from study.home import Study

MOST_RECENT = 8
REHEARSED_RUN_S = 60.0  # long enough to find the buttons


def own_folder() -> Path:
    """Where the window keeps what belongs to no study."""
    return user_data_path("pain-bci", appauthor=False)


def recent() -> list[Path]:
    """Newest first. A damaged list is an empty one: it holds nothing but conveniences."""
    with suppress(OSError, ValueError, TypeError):
        homes = map(Path, json.loads((own_folder() / "recent.json").read_bytes()))
        return [home for home in homes if home.is_absolute()]
    return []


def remember(home: Path) -> None:
    homes = [str(each) for each in dict.fromkeys([home, *recent()])][:MOST_RECENT]
    with suppress(InputError):
        write_atomically(own_folder() / "recent.json", json.dumps(homes))


def open_at(path: Path) -> "Study":
    from study.home import open_study

    return open_study(path)


def rehearsal(*, afresh: bool = False) -> "Study":
    from study.home import rehearse

    return rehearse(own_folder() / "Rehearsal", duration_s=REHEARSED_RUN_S, afresh=afresh)


def create(place: str, name: str, crossover: bool, duration_s: float) -> "Study":
    """From what was typed into the form."""
    from study.home import create_study

    parent, name = Path(place.strip().strip('"')).expanduser(), name.strip()
    if not re.fullmatch(r'[^<>:"/\\|?*\x00-\x1f]{0,79}[^<>:"/\\|?*\x00-\x1f.]', name):
        raise InputError('Give the study a name that a folder can have, without / \\ : * ? " < > |')
    if not parent.is_absolute():
        raise InputError("Choose the folder that the study goes in.")
    return create_study(parent / name, crossover=crossover, duration_s=duration_s)
