"""Opening a recording of any format, by its content where that tells and else by its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bci.errors import InputError
from bci.formats import limits
from bci.formats.amplifiers.mne_files import FORMATS, open_with_mne
from bci.formats.bids.physio import is_physio, open_physio
from bci.formats.exports.reader import open_csv
from bci.formats.streams import Contents
from bci.formats.xdf import open_xdf
from bci.formats.xdf.format import MAGIC


@contextmanager
def open_recording(path: Path) -> Iterator[Contents]:
    """The file's streams, which can be loaded until the block ends."""
    if not limits.checked_size(path, limits.RECORDING_BYTES):
        raise InputError(f"{path} is empty. Name a recording: this program reads {FORMATS}.")
    try:
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
    except OSError as error:
        raise limits.unreadable(path, error) from error
    if start == MAGIC or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        with open_xdf(path, np.float32) as contents:
            yield contents
    elif is_physio(path):
        yield open_physio(path)
    elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
        yield open_csv(path)
    else:
        yield open_with_mne(path)
