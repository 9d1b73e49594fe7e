"""Text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path
from typing import NamedTuple

from bci.errors import InputError
from bci.formats import limits

GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Text(NamedTuple):
    content: str  # every line ends in a line feed
    is_guess: bool  # not Unicode, so letters outside ASCII were read as Western European


def read_text(path: Path, most_bytes: int) -> Text:
    limits.checked_size(path, most_bytes)
    try:
        data = path.read_bytes()
        if data.startswith(GZIP_MAGIC):
            data = _unpacked(path, most_bytes)
    except OSError as error:
        raise limits.unreadable(path, error) from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(
            f"{path} is a spreadsheet's or word processor's own file. "
            "Save it as plain text: for a table, as CSV UTF-8."
        )
    encoding = encoding_of(data)
    is_guess = False
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        is_guess = encoding == "utf-8"
        # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
        content = decode(data) if is_guess else data.decode(encoding, "replace")
    content = content.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in content:
        raise InputError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    for ending in ("\r\r\n", "\r\n", "\r"):
        content = content.replace(ending, "\n")
    return Text(unicodedata.normalize("NFC", content), is_guess)


def decode(data: bytes) -> str:
    """UTF-8, with any byte that is not as Windows-1252."""
    return re.sub("[\udc80-\udcff]", _as_western, data.decode(errors="surrogateescape"))


def _unpacked(path: Path, most_bytes: int) -> bytes:
    most_bytes = min(most_bytes, limits.GZIP_FREE_BYTES + limits.GZIP_RATIO * path.stat().st_size)
    data = bytearray()
    try:
        with gzip.open(path) as file:
            while len(data) <= most_bytes and (block := file.read(limits.MB)):
                data += block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut short or damaged. Copy it again.") from error
    if len(data) > most_bytes:
        raise InputError(
            f"{path} unpacks to more than its limit of {most_bytes / limits.MB:,.0f} MB. "
            "Check the path, or unpack and split the file."
        )
    return bytes(data)


def _as_western(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even, odd = data[0:1000:2], data[1:1000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0) * 4:
            return encoding
    return "utf-8"
