"""The facts of XDF 1.0 that the reader and the writer share."""

from enum import IntEnum

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
STAMPED = 8  # a sample's first byte: the width of the time stamp that follows, or 0
NUMBER_TYPES = {
    "float32": "<f4", "double64": "<f8", "int8": "<i1", "int16": "<i2", "int32": "<i4",
    "int64": "<i8",
}  # fmt: skip

# The type of each bookkeeping stream in a live recording starts with this.
OWN_TYPE_PREFIX = "pain-bci"


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    FOOTER = 6


def varint(number: int) -> bytes:
    width = 1 if number < 1 << 8 else 4 if number < 1 << 32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def read_varint(data: bytes, at: int) -> tuple[int, int]:
    """The number at `at` and the position after it. ValueError where there is none."""
    width = data[at] if at < len(data) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("not a length field")
    return int.from_bytes(data[at + 1 : end], "little"), end


def chunk(tag: Tag, content: bytes) -> bytes:
    return varint(len(content) + 2) + tag.to_bytes(2, "little") + content
