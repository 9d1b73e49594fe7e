"""How much a file may ask of us. Each limit is far above real use."""

from pathlib import Path

from bci.errors import InputError

MB = 1 << 20

RECORDING_BYTES = 64 * 1024 * MB
TABLE_BYTES = 512 * MB
SETTINGS_BYTES = 1 * MB
LINE_CHARACTERS = 1 << 20
COLUMNS = 50_000
CELLS = 50_000_000
CHANNELS = 4096
STREAMS = 1024
RATE_HZ = 1e6
CHUNK_BYTES = 1024 * MB
XML_BYTES = 8 * MB
XML_ELEMENTS = 100_000
XML_DEPTH = 32
GZIP_RATIO = 100
GZIP_FREE_BYTES = 64 * MB  # below this, any ratio passes


def checked_size(path: Path, most_bytes: int) -> int:
    """The size of a file that is there and within its limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the path.")
        size = path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from error
    if size > most_bytes:
        raise InputError(
            f"{path} has {size / MB:,.0f} MB, and the limit for such a file is "
            f"{most_bytes / MB:,.0f} MB. Check the path, or split the file."
        )
    return size


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
    )
