"""One pass over an XDF file that notes where each stream's samples are, and what is damaged."""

import struct
from array import array
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import limits
from bci.formats.xdf.format import BOUNDARY, MAGIC, NUMBER_TYPES, Tag, read_varint
from bci.formats.xdf.header import Header, parse_header

_HEAD_BYTES = 32  # the longest length field, the tag, an id, and a count or a clock offset


@dataclass
class StreamIndex:
    header: Header
    # Three numbers a chunk: where its samples start, their bytes and their count.
    chunks: "array[int]" = field(default_factory=lambda: array("q"))
    # Three numbers a measurement: the stream's time, the offset, and the samples before it.
    clock: "array[float]" = field(default_factory=lambda: array("d"))
    count: int = 0
    has_footer: bool = False

    def __post_init__(self) -> None:
        self.is_text = self.header.format == "string"
        value_bytes = 2 if self.is_text else np.dtype(NUMBER_TYPES[self.header.format]).itemsize
        self.least_sample_bytes = 1 + value_bytes * len(self.header.channels)


class _CutShortError(Exception):
    pass


def index_xdf(file: IO[bytes], source: str) -> tuple[list[StreamIndex], list[str]]:
    """The streams in file order, and warnings."""
    size = file.seek(0, 2)
    file.seek(0)
    if not MAGIC.startswith(file.read(len(MAGIC))):
        raise InputError(
            f"{source} is not an XDF file: it does not start with 'XDF:'. Give the .xdf file "
            "that was recorded; `pain-bci inspect` tells what this one holds."
        )
    streams: dict[int, StreamIndex] = {}
    warnings = []
    damage: list[tuple[int, int]] = []
    at = len(MAGIC)
    while at < size:
        try:
            at = _index_chunk(file, at, size, streams, source)
        except (ValueError, struct.error, _CutShortError) as error:
            resume = _next_chunk(file, at, size) or _after_next_boundary(file, at)
            if resume is None and isinstance(error, _CutShortError):
                warnings.append(
                    f"The file is cut short: it was read to its last whole chunk, "
                    f"and {size - at:,} bytes after that were left out."
                )
                break
            damage.append((at, resume or size))
            at = resume or size
    if damage:
        if not any(stream.count for stream in streams.values()):
            raise InputError(
                f"{source} is damaged at byte {damage[0][0]:,}, where a length field or a header "
                "is impossible, and no samples can be read. Copy or export it again."
            )
        warnings.append(
            f"The file is damaged, first at byte {damage[0][0]:,}: "
            f"{sum(end - start for start, end in damage):,} bytes were left out."
        )
    if unfinished := [s.header.name for s in streams.values() if not s.has_footer]:
        warnings.append(
            f"The recording was not closed, so its end may be missing: "
            f"no footer for {listing(unfinished, most=4)}."
        )
    if not streams:
        warnings.append("The file ends before its first stream.")
    return list(streams.values()), warnings


def _index_chunk(
    file: IO[bytes], at: int, size: int, streams: dict[int, StreamIndex], source: str
) -> int:
    """Note the chunk at `at`, and return where the next one starts."""
    file.seek(at)
    head = file.read(_HEAD_BYTES)
    if head[0] in (1, 4, 8) and len(head) <= head[0]:
        raise _CutShortError
    length, tag_at = read_varint(head, 0)
    end = at + tag_at + length
    if not 2 <= length <= limits.CHUNK_BYTES:
        raise ValueError("impossible length")
    if end > size:
        raise _CutShortError
    head = head[: tag_at + length]
    tag = head[tag_at] | head[tag_at + 1] << 8
    if tag in (Tag.FILE_HEADER, Tag.BOUNDARY):
        return end
    (stream_id,) = struct.unpack_from("<I", head, tag_at + 2)
    content_at = tag_at + 6
    stream = streams.get(stream_id)
    if tag == Tag.STREAM_HEADER:
        if stream:
            raise ValueError("a second header")
        if not 6 < length <= limits.XML_BYTES:
            raise ValueError("impossible length")
        file.seek(at + content_at)
        streams[stream_id] = StreamIndex(parse_header(file.read(length - 6), source))
        channel_count = sum(len(known.header.channels) for known in streams.values())
        if len(streams) > limits.STREAMS or channel_count > limits.CHANNELS:
            raise InputError(
                f"{source} is past the limits of {limits.STREAMS} streams and "
                f"{limits.CHANNELS} channels in all. Export fewer."
            )
    elif stream is None:
        raise ValueError("no such stream")
    elif tag == Tag.SAMPLES:
        count, samples_at = read_varint(head, content_at)
        byte_count = end - at - samples_at
        stamp_bytes = byte_count - count * stream.least_sample_bytes
        if stamp_bytes < 0 or (stamp_bytes > 8 * count and not stream.is_text):
            raise ValueError("the count does not fit the chunk")
        if count:
            stream.chunks.extend((at + samples_at, byte_count, count))
            stream.count += count
    elif tag == Tag.CLOCK_OFFSET:
        stream.clock.extend((*struct.unpack_from("<dd", head, content_at), stream.count))
    elif tag == Tag.FOOTER:
        stream.has_footer = True
    else:
        raise ValueError("no such tag")
    return end


def _next_chunk(file: IO[bytes], at: int, size: int) -> int | None:
    """The end of a damaged chunk, if its length at least is right: another starts there."""
    try:
        file.seek(at)
        length, tag_at = read_varint(file.read(_HEAD_BYTES), 0)
        if (end := at + tag_at + length) >= size:
            return None
        file.seek(end)
        head = file.read(_HEAD_BYTES)
        Tag(struct.unpack_from("<H", head, read_varint(head, 0)[1])[0])
    except (ValueError, struct.error):
        return None
    return end


def _after_next_boundary(file: IO[bytes], at: int, block_bytes: int = 1 << 16) -> int | None:
    while True:
        file.seek(at)
        block = file.read(block_bytes + len(BOUNDARY))
        if (found := block.find(BOUNDARY)) >= 0:
            return at + found + len(BOUNDARY)
        if len(block) <= block_bytes:
            return None
        at += block_bytes
