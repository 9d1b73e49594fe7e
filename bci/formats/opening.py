"""Opening a recording of any format, by its content where that tells and else by its name."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from bci.errors import InputError
from bci.formats import choose, limits
from bci.formats.amplifiers.biopac import open_biopac
from bci.formats.amplifiers.brainvision import open_brainvision
from bci.formats.amplifiers.edf import open_edf
from bci.formats.amplifiers.mne_files import FORMATS, open_with_mne
from bci.formats.amplifiers.persyst import open_persyst
from bci.formats.bids.companions import add_physio, describe_channels
from bci.formats.bids.events import events_beside
from bci.formats.bids.physio import is_physio, open_physio, physio_beside
from bci.formats.bids.sidecars import files_in, inherited
from bci.formats.exports.reader import open_table
from bci.formats.markers.reading import trigger_streams
from bci.formats.streams import Contents
from bci.formats.text import GZIP_MAGIC, encoding_of
from bci.formats.xdf import open_xdf
from bci.settings.inputs import FileSettings

# How a file starts, and the ending that its name should have.
SIGNATURES = {
    rb"XDF:": ".xdf",
    rb"0 {7}[^\n]{176}[ \d]{8}": ".edf",
    rb"\xffBIOSEMI": ".bdf",
    rb"GDF \d": ".gdf",
    rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]* Header File": ".vhdr",
    rb"\0\0\0\x64\0\0\0\x1f": ".fif",
    rb"MATLAB \d": ".set",
    rb"Version 3\.0\0": ".cnt",
    rb"(RIFF|RF64).{4,8}CNT ": ".ant",
}
TEXT = (".csv", ".tsv", ".txt")
FOLDERS = (".mff", ".ds", ".mefd")  # recordings that are folders
_OPENERS = {".vhdr": open_brainvision, ".acq": open_biopac, ".lay": open_persyst}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_OWN_TEXT = (".lay", ".asc", ".hdr", ".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo", ".ahdr")


@contextmanager
def open_recording(path: Path, settings: FileSettings | None = None) -> Iterator[Contents]:
    """The streams of a file and of the BIDS files beside it, to load until the block ends."""
    path = _main_file(path)
    with ExitStack() as stack:
        kind = _kind(path)
        if kind == ".xdf":
            contents = stack.enter_context(open_xdf(path, np.float32))
        elif kind in TEXT and is_physio(path):
            contents = open_physio(path)
        elif kind in TEXT:
            contents = open_table(path, settings or FileSettings())
        elif kind in (".edf", ".bdf"):
            contents = open_edf(path, kind)
        elif kind in _OPENERS:
            contents = _OPENERS[kind](path)
        else:
            contents = open_with_mne(path, kind)
        if not choose.is_live_recording(contents.streams):
            describe_channels(path, contents)
            for stream in list(contents.streams):
                if stream.count and choose.kind_of(stream) != "markers":
                    contents.streams.extend(trigger_streams(stream, contents.warnings))
            add_physio(path, contents)
        yield contents


def companions(path: Path) -> list[Path]:
    """Every other file that reading a recording may open."""
    path = _main_file(path)
    found = [file for file in files_in(path.parent) if file.name.startswith(f"{path.stem}.")]
    found += files_in(path) if path.is_dir() else []
    found += [*inherited(path, "channels", ".tsv"), *filter(None, [events_beside(path)])]
    for physio in [path] if is_physio(path) else physio_beside(path):
        found += [physio, *inherited(physio, "physio", ".json")]
    return sorted(set(found) - {path})


def _main_file(path: Path) -> Path:
    """A part of a recording leads to the file or the folder that describes it."""
    if path.parent.suffix.lower() in FOLDERS:
        return path.parent
    if suffix := _HEADERS.get(path.suffix.lower()):
        for header in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if header.is_file():
                return header
    return path


def _kind(path: Path) -> str:
    """The ending that the file's name should have."""
    suffix = path.suffix.lower()
    if path.is_dir() and (suffix in FOLDERS or (path / "signal1.bin").is_file()):
        for part in filter(Path.is_file, files_in(path)):
            limits.checked_size(part, limits.RECORDING_BYTES)
        return suffix if suffix in FOLDERS else ".mff"
    if not limits.checked_size(path, limits.RECORDING_BYTES):
        raise InputError(f"{path} is empty. Name a recording: this program reads {FORMATS}.")
    try:
        with path.open("rb") as file:
            start = file.read(1024)
        if is_packed := start.startswith(GZIP_MAGIC):
            suffix = Path(path.stem).suffix.lower() if suffix == ".gz" else suffix
            with suppress(EOFError, zlib.error, gzip.BadGzipFile), gzip.open(path) as packed:
                start = packed.read1(1024)
    except OSError as error:
        raise limits.unreadable(path, error) from error
    for signature, kind in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            if is_packed and kind not in (".xdf", ".fif"):
                raise InputError(f"{path} is compressed. Unpack it with gzip first.")
            return kind
    if start.startswith(b"PK\x03\x04") and suffix not in TEXT:
        raise InputError(
            f"{path} is an archive or a spreadsheet. Unpack it and name the recording in it, "
            "or save the sheet as CSV."
        )
    if suffix in _HEADERS and suffix != ".dat" and not re.match(rb"(EEG|QI|DAE)-\d", start):
        header = path.with_suffix(_HEADERS[suffix]).name
        if not _is_text(start) or suffix == ".vmrk":
            raise InputError(f"{path} cannot be read without {header}. Put that file beside it.")
    is_curry = any(path.with_suffix(ending).is_file() for ending in (".dap", ".cdt.dpa"))
    if _is_text(start) and suffix not in _OWN_TEXT and not is_curry:
        return ".csv"
    return ".xdf" if suffix == ".xdfz" else suffix


def _is_text(start: bytes) -> bool:
    text = start.decode(encoding_of(start), "replace")
    return not re.search("[\0-\x08\x0e-\x19]", text)
