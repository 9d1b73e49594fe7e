"""Writing XDF as a run goes: only ever appended, so a crash leaves a file that opens."""

import os
import re
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike

from bci.errors import InputError
from bci.formats.xdf.clock import STEPWISE
from bci.formats.xdf.format import BOUNDARY, MAGIC, NUMBER_TYPES, STAMPED, Tag, chunk, varint
from bci.signals import Floats

Format = Literal["float32", "double64", "string"]

CHUNK_SAMPLES = 4096
BOUNDARY_EVERY_BYTES = 1 << 18  # after damage, readers pick up again at the next boundary
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class _Stream:
    format: Format
    channel_count: int
    first_s: float = 0.0
    last_s: float = 0.0
    count: int = 0


class XdfWriter:
    """A new XDF file, for one thread at a time. Write errors come as OSError."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._streams: dict[int, _Stream] = {}
        self._since_boundary = 0
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb")
        except OSError as error:
            if os.path.lexists(self.path):
                cause = "it exists, and recordings are never overwritten. Choose another name"
            else:
                cause = f"{error.strerror}. Free some space or choose another place"
            raise InputError(f"Cannot write {self.path}: {cause}.") from error
        self._file.write(MAGIC + chunk(Tag.FILE_HEADER, _xml(_info({"version": "1.0"}))))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if error is None:
            self.close()
        else:
            with suppress(OSError):  # the first error is the one to hear of
                self.close()

    def add_stream(
        self,
        name: str,
        type: str,
        channels: Sequence[str],
        rate_hz: float,
        format: Format,
        *,
        unit: str = "",
        desc: Mapping[str, str] | None = None,
    ) -> int:
        """Declare a stream, at any time, and get its id. `rate_hz` is 0 for events."""
        info = _info(
            {
                "name": name,
                "type": type,
                "channel_count": len(channels),
                "nominal_srate": float(rate_hz),
                "channel_format": format,
            }
        )
        description = _fill(SubElement(info, "desc"), desc or {})
        # Told this, pyxdf leaves the stamps alone, where it would smooth a gap away.
        _fill(SubElement(description, "synchronization"), {"can_drop_samples": "true"})
        listed = SubElement(description, "channels")
        for label in channels:
            _fill(SubElement(listed, "channel"), {"label": label, "unit": unit, "type": type})
        stream_id = len(self._streams) + 1
        self._append(Tag.STREAM_HEADER, stream_id, _xml(info))
        if not STEPWISE.items() <= (desc or {}).items():  # on the recorder's clock already
            self.clock_offset(stream_id, 0, 0)
        self._streams[stream_id] = _Stream(format, len(channels))
        return stream_id

    def clock_offset(self, stream_id: int, time_s: float, offset_s: float) -> None:
        """What must be added to the stream's stamps, at `time_s` on its own clock."""
        self._append(Tag.CLOCK_OFFSET, stream_id, struct.pack("<dd", time_s, offset_s))

    def write(
        self,
        stream_id: int,
        times_s: ArrayLike,
        samples: ArrayLike | Sequence[str] | Sequence[Sequence[str]],
    ) -> None:
        """Append numbers shaped (n, channels), or n texts (n rows of them for several channels)."""
        stream = self._streams[stream_id]
        times = np.asarray(times_s, dtype=np.float64)
        values = np.asarray(samples, dtype=NUMBER_TYPES.get(stream.format, object))
        values = values.reshape(len(times), stream.channel_count)
        encode = _encode_texts if stream.format == "string" else _encode_numbers
        for start in range(0, len(times), CHUNK_SAMPLES):
            part = slice(start, start + CHUNK_SAMPLES)
            count = len(times[part])
            self._append(Tag.SAMPLES, stream_id, varint(count) + encode(times[part], values[part]))
            if not stream.count:
                stream.first_s = float(times[0])
            stream.last_s = float(times[part][-1])
            stream.count += count

    def flush(self) -> None:
        """Hand everything to the system, and wait until it is on the disk."""
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Write the footers. The file is closed even if that fails; a second call does nothing."""
        if self._file.closed:
            return
        with self._file:
            for stream_id, stream in self._streams.items():
                footer = {
                    "first_timestamp": stream.first_s,
                    "last_timestamp": stream.last_s,
                    "sample_count": stream.count,
                }
                self._append(Tag.FOOTER, stream_id, _xml(_info(footer)))
            self.flush()

    def _append(self, tag: Tag, stream_id: int, content: bytes) -> None:
        if self._since_boundary > BOUNDARY_EVERY_BYTES:
            self._file.write(chunk(Tag.BOUNDARY, BOUNDARY))
            self._since_boundary = 0
        self._since_boundary += self._file.write(chunk(tag, struct.pack("<I", stream_id) + content))


def _encode_numbers(times_s: Floats, values: np.ndarray) -> bytes:
    layout = [("stamped", "u1"), ("time_s", "<f8"), ("values", values.dtype, values.shape[1:])]
    rows = np.empty(len(times_s), layout)
    rows["stamped"], rows["time_s"], rows["values"] = STAMPED, times_s, values
    return rows.tobytes()


def _encode_texts(times_s: Floats, rows: np.ndarray) -> bytes:
    parts = []
    for time_s, row in zip(times_s, rows, strict=True):
        parts.append(struct.pack("<Bd", STAMPED, time_s))
        for text in row:
            encoded = text.encode(errors="replace")
            parts += [varint(len(encoded)), encoded]
    return b"".join(parts)


def _info(fields: Mapping[str, object]) -> Element:
    return _fill(Element("info"), fields)


def _fill(parent: Element, fields: Mapping[str, object]) -> Element:
    for key, value in fields.items():
        if not re.fullmatch(r"[A-Za-z_][\w.-]*", key, re.ASCII):
            raise ValueError(f"{key!r} cannot name an XML element")
        SubElement(parent, key).text = _NOT_XML.sub("\ufffd", str(value))
    return parent


def _xml(info: Element) -> bytes:
    # A parser would read a bare carriage return as a line feed.
    text = tostring(info, encoding="unicode").replace("\r", "&#13;")
    return f'<?xml version="1.0"?>{text}'.encode()
