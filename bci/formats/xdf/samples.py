"""Decoding a stream's sample chunks, a megabyte at a time, straight into the final arrays."""

import struct
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci.formats.streams import Loaded
from bci.formats.text import decode as decode_text
from bci.formats.xdf.format import NUMBER_TYPES, STAMPED, read_varint
from bci.formats.xdf.header import Header
from bci.formats.xdf.index import StreamIndex
from bci.signals import Floats

BATCH_BYTES = 1 << 20

# Which samples have a stamp, those stamps, and every sample's values.
_Decoded = tuple[NDArray[np.bool_], Floats, NDArray[Any]]


def load_samples(
    file: IO[bytes], index: StreamIndex, columns: Sequence[int], dtype: Any = None
) -> Loaded:
    """Times on the stream's own clock, and values. Chunks that do not parse are left out."""
    header = index.header
    times_s = np.empty(index.count)
    stored = NUMBER_TYPES.get(header.format, object)
    samples = np.empty((index.count, len(columns)), object if index.is_text else dtype or stored)
    period_s = 1 / header.rate_hz if header.rate_hz else 0.0
    done = 0
    for stamped, stamps_s, values in _decode_all(file, index):
        part = slice(done, done + len(values))
        with np.errstate(all="ignore"):
            before_s = times_s[done - 1] if done else 0.0
            times_s[part] = _deduce_times(stamped, stamps_s, before_s, period_s)
            samples[part] = values[:, list(columns)]
        done = part.stop
    return times_s[:done], samples[:done]


def _decode_all(file: IO[bytes], index: StreamIndex) -> Iterator[_Decoded]:
    decode = _decode_texts if index.is_text else _decode_numbers
    for batch in _batches(file, index):
        bodies, counts = zip(*batch, strict=True)
        try:
            yield decode(b"".join(bodies), sum(counts), index.header)
        except (ValueError, IndexError, struct.error):
            for body, count in batch:
                try:
                    yield decode(body, count, index.header)
                except (ValueError, IndexError, struct.error):
                    continue  # the caller sees that samples are missing


def _batches(file: IO[bytes], index: StreamIndex) -> Iterator[list[tuple[bytes, int]]]:
    batch = []
    batch_bytes = 0
    numbers = iter(index.chunks)
    for at, byte_count, count in zip(numbers, numbers, numbers, strict=True):
        file.seek(at)
        batch.append((file.read(byte_count), count))
        batch_bytes += byte_count
        if batch_bytes >= BATCH_BYTES:
            yield batch
            batch, batch_bytes = [], 0
    if batch:
        yield batch


def _decode_numbers(body: bytes, count: int, header: Header) -> _Decoded:
    number = np.dtype(NUMBER_TYPES[header.format])
    width = number.itemsize * len(header.channels)
    data = np.frombuffer(body, np.uint8)
    if len(body) == count * (9 + width):  # every sample is stamped: a plain table
        rows = data.reshape(count, -1)
        if (rows[:, 0] != STAMPED).any():
            raise ValueError("a sample starts with the wrong byte")
        return np.ones(count, bool), rows[:, 1:9].view("<f8")[:, 0], rows[:, 9:].view(number)
    # Otherwise, where a sample starts depends on all those before it.
    found = []
    at = 0
    for _ in range(count):
        found.append(at)
        at += 1 + body[at] + width
    starts = np.array(found)
    stamped = data[starts] == STAMPED
    if at != len(body) or data[starts[~stamped]].any():
        raise ValueError("the samples do not fill the chunk")
    stamps_s = data[starts[stamped, None] + np.arange(1, 9)].view("<f8")[:, 0]
    values = sliding_window_view(data, width)[starts + 1 + 8 * stamped].view(number)
    return stamped, stamps_s, values


def _decode_texts(body: bytes, count: int, header: Header) -> _Decoded:
    stamped = np.zeros(count, bool)
    stamps_s: list[float] = []
    texts = []
    at = 0
    for sample in range(count):
        if body[at] == STAMPED:
            stamped[sample] = True
            stamps_s += struct.unpack_from("<d", body, at + 1)
        elif body[at]:
            raise ValueError("a sample starts with the wrong byte")
        at += 1 + body[at]
        for _ in header.channels:
            length, at = read_varint(body, at)
            texts.append(decode_text(body[at : at + length]))
            at += length
    if at != len(body):
        raise ValueError("the samples do not fill the chunk")
    return stamped, np.array(stamps_s), np.array(texts, object).reshape(count, -1)


def _deduce_times(
    stamped: NDArray[np.bool_], stamps_s: Floats, before_s: float, period_s: float
) -> Floats:
    """A sample without a stamp comes one nominal period after the one before it."""
    if len(stamps_s) == len(stamped):
        return stamps_s
    latest = np.cumsum(stamped)
    stamp_at = np.concatenate([[-1], np.flatnonzero(stamped)])[latest]
    since = np.arange(len(stamped)) - stamp_at
    times_s: Floats = np.concatenate([[before_s], stamps_s])[latest] + since * period_s
    return times_s
