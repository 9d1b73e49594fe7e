"""What a BIDS data set adds to one recording: its channels table and its physio files."""

from dataclasses import replace
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.bids.physio import is_physio, open_physio, physio_beside
from bci.formats.bids.sidecars import nearest
from bci.formats.streams import Contents, Stream
from bci.formats.tables import read_table
from bci.formats.tables.cells import MISSING
from bci.sensing.channels import canonical

# Elsewhere `misc` only says that a unit is unknown. Here an author says that it is not EEG.
_TYPES = {"misc": "other", "ref": "other", "adc": "other", "dac": "other"}


def describe_channels(path: Path, contents: Contents) -> None:
    """Give the streams the types, units and bad channels of the table that applies to the file."""
    if is_physio(path) or not (file := nearest(path, "channels", ".tsv")):
        return
    table = read_table(file, ["name"])
    contents.warnings.extend(table.warnings)
    columns = [
        [text if text.casefold() not in MISSING else "" for text in table.texts(name)]
        if name in table
        else [""] * len(table)
        for name in ("name", "type", "units|unit", "status")
    ]
    rows = {_key(name): about for name, *about in zip(*columns, strict=True)}
    signals = [stream for stream in contents.streams if not stream.is_text]
    known = {_key(label) for stream in signals for label in stream.channels}
    if strangers := [name for name in columns[0] if _key(name) not in known]:
        contents.warnings.append(
            f"{file.name} lists channels that the recording does not have: {listing(strangers)}."
        )
    contents.streams[:] = [_described(s, rows) if s in signals else s for s in contents.streams]


def add_physio(path: Path, contents: Contents) -> None:
    """Add the physio files that hold skin conductance. A broken one does not cost the EEG."""
    for file in physio_beside(path):
        try:
            physio = open_physio(file, only_skin=True)
        except InputError as error:
            contents.warnings.append(f"A physio file was left out. {error}")
        else:
            contents.warnings.extend(physio.warnings)
            contents.streams.extend(replace(each, is_companion=True) for each in physio.streams)


def _described(stream: Stream, rows: dict[str, list[str]]) -> Stream:
    types, bad = list(stream.channel_types), set(stream.bad)
    units: dict[int, str] = {}
    for column, label in enumerate(stream.channels):
        kind, unit, status = rows.get(_key(label), ("", "", ""))
        types[column] = _TYPES.get(kind.casefold(), kind.casefold()) or types[column]
        units |= {column: unit} if unit else {}
        bad |= {column} if status.casefold() == "bad" else set()
    return replace(stream, channel_types=tuple(types), listed_units=units, bad=frozenset(bad))


def _key(label: str) -> str:
    return canonical(label).casefold()
