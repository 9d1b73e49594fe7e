"""A BIDS data set in place of a manifest: its recordings, joined to participants.tsv."""

from collections.abc import Sequence
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables import read_table
from bci.formats.tables.layout import column_key
from biomarkers.cohort.manifest import Entry, Manifest, is_missing, spelt_alike

# The file that a reader is given, where a format has several.
_EXTENSIONS = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".ds", ".con", ".sqd", ".mff")
_ENTITIES = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
_GROUP_COLUMNS = ("group", "diagnosis")
_ID = "participant_id"


def is_root(path: Path) -> bool:
    return path.is_dir() and any(part.is_dir() for part in path.glob("sub-*"))


def _person(name: str) -> str:
    """`sub-01` as a spreadsheet may leave it: `SUB-01`, `01` or `1`."""
    return name.casefold().removeprefix("sub-").lstrip("0")


def bids_entries(root: Path, tasks: Sequence[str] = ()) -> list[Entry]:
    """Every EEG or MEG recording of these tasks, or of all. Derivatives are not looked at."""
    entries = []
    for path in sorted([*root.glob("sub-*/*/sub-*"), *root.glob("sub-*/ses-*/*/sub-*")]):
        *parts, suffix = path.stem.split("_")
        named = dict(part.partition("-")[::2] for part in parts)
        is_recording = suffix in ("eeg", "meg") and path.suffix.lower() in _EXTENSIONS
        is_aside = named["sub"] == "emptyroom" if is_recording else True
        # The first part of a split FIF file brings the others, and MEG's calibration has no task.
        if is_aside or named.get("split", "1").lstrip("0") != "1" or "task" not in named:
            continue
        cells = {column: named.get(key, "") for key, column in _ENTITIES.items()}
        if named["task"] != "noise":
            file = path.relative_to(root).as_posix()
            entries.append(Entry(file, root.resolve(), named["sub"], cells=cells))
    if not entries:
        raise InputError(
            f"{root} holds no recording such as sub-01/eeg/sub-01_task-rest_eeg.edf. "
            "Give the root of a BIDS data set with EEG or MEG, or a manifest."
        )
    wanted = {task.casefold() for task in tasks}
    found = sorted({entry.cells["task"] for entry in entries})
    if unknown := wanted - {task.casefold() for task in found}:
        raise InputError(
            f"{root} has no task {listing(sorted(unknown))}. It has: {listing(found)}."
        )
    return [e for e in entries if not wanted or e.cells["task"].casefold() in wanted]


def read_bids(
    root: Path, needed: Sequence[str], group: str | None, tasks: Sequence[str]
) -> Manifest:
    """A manifest's columns are those of participants.tsv, and session, task and run."""
    entries, path = bids_entries(root, tasks), root / "participants.tsv"
    if not path.is_file():
        raise InputError(f"{root} has no participants.tsv. Add one, with {_ID} and group.")
    table = read_table(path, [_ID])
    notices = list(table.warnings)
    rows: dict[str, int] = {}
    for row, name in enumerate(table.texts(_ID)):
        if name and rows.setdefault(_person(name), row) != row:
            raise table.error(row, _ID, "has an earlier row. Give each person one row")
    columns = {column_key(name): table.texts(name) for name in table.columns}
    if strangers := sorted({e.subject for e in entries if _person(e.subject) not in rows}):
        notices.append(f"Left out, since {path.name} has no row for them: {listing(strangers)}.")
    known = [*columns, *_ENTITIES.values()]
    key = column_key(group or next((one for one in _GROUP_COLUMNS if one in columns), "group"))
    for name in needed:
        if (key if name == "group" else column_key(name)) not in known:
            mend = "Name the groups' column with --group." if name == "group" else "Add it."
            missing = key if name == "group" else name
            raise InputError(f"{path} has no column {missing}. It has: {listing(known)}. {mend}")

    kept, places, ungrouped = [], [], set()
    for entry in (entry for entry in entries if entry.subject not in strangers):
        row = rows[_person(entry.subject)]
        cells = {name: texts[row] for name, texts in columns.items()} | dict(entry.cells)
        if "group" in needed and is_missing(cells[key]):
            ungrouped.add(entry.subject)
            continue
        kept.append((entry, cells))
        places.append(row)
    if ungrouped:
        notices.append(f"Left out for want of a {key}: {listing(sorted(ungrouped))}.")
    if not kept:
        raise InputError(f"{path} fits none of the recordings. {' '.join(notices)} Mend it.")
    groups = spelt_alike([cells.get(key, "") for _, cells in kept], key, notices)
    entries = [
        Entry(entry.file, entry.folder, entry.subject, name, cells)
        for (entry, cells), name in zip(kept, groups, strict=True)
    ]
    return Manifest(root.resolve(), entries, table, notices, places)
