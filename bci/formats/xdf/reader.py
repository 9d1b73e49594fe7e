"""Reading XDF and XDFZ, whole or damaged."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import limits, timing
from bci.formats.streams import Contents, Loaded, Stream, is_marker_type
from bci.formats.text import GZIP_MAGIC
from bci.formats.xdf.clock import STEPWISE, add_stepwise, synchronize
from bci.formats.xdf.index import StreamIndex, index_xdf
from bci.formats.xdf.samples import load_samples
from bci.sensing.channels import type_kind
from bci.signals import Floats


@dataclass(frozen=True, eq=False)
class XdfStream:
    name: str
    type: str
    channels: tuple[str, ...]
    rate_hz: float
    desc: Mapping[str, str]
    times_s: Floats
    samples: Any  # an array (n, channels); for text, a list of str (of tuples, if several channels)


@dataclass(frozen=True)
class XdfFile:
    streams: tuple[XdfStream, ...]
    warnings: tuple[str, ...]
    names: tuple[str, ...] = ()  # of every stream, also of those that were not read


def read_xdf(path: Path | str, *, types: Sequence[str] | None = None) -> XdfFile:
    """Every stream, or those of the given types, with its values as they were stored.

    Times are corrected by the file's clock offsets, where it has any, and never smoothed.
    """
    streams = []
    with open_xdf(Path(path)) as contents:
        for stream in contents.streams:
            if types is not None and stream.type not in types:
                continue
            times_s, values = stream.load(range(len(stream.channels)))
            samples: Any = values
            if stream.is_text:
                samples = [row[0] if len(row) == 1 else tuple(row) for row in values.tolist()]
            described = (stream.name, stream.type, stream.channels, stream.rate_hz, stream.desc)
            streams.append(XdfStream(*described, times_s, samples))
    names = tuple(stream.name for stream in contents.streams)
    return XdfFile(tuple(streams), tuple(contents.warnings), names)


@contextmanager
def open_xdf(path: Path, dtype: Any = None) -> Iterator[Contents]:
    """The file's streams, which load their signals as `dtype`, or else as stored."""
    limits.checked_size(path, limits.RECORDING_BYTES)
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            warnings = []
            if file.read(2) == GZIP_MAGIC:
                packed, file = file, stack.enter_context(tempfile.TemporaryFile())
                if not _unpack(packed, file, path):
                    warnings.append("The compressed file is cut short or damaged.")
            indexes, damage = index_xdf(file, str(path))
            warnings += damage
            streams = [_stream(file, index, dtype, warnings) for index in indexes]
            yield Contents("XDF", streams, warnings)
    except OSError as error:
        raise limits.unreadable(path, error) from error


def _stream(file: IO[bytes], index: StreamIndex, dtype: Any, warnings: list[str]) -> Stream:
    header = index.header
    if is_marker_type(header.type):
        dtype = None  # a long code would lose digits

    def load(columns: Sequence[int]) -> Loaded:
        times_s, samples = load_samples(file, index, columns, dtype)
        name = printable(header.name)
        if lost := index.count - len(times_s):
            warnings.append(f"{name}: {lost:,} samples in damaged chunks were left out.")
        if not lost and STEPWISE.items() <= header.desc.items():
            add_stepwise(times_s, index.clock)
            return times_s, samples
        if unit := _finer_unit(times_s, index):
            times_s /= timing.FINER_UNITS[unit]
            warnings.append(f"{name}: {timing.READ_AS.format(unit)}")
        if resets := synchronize(times_s, index.clock):
            warnings.append(f"{name}: clock resets were corrected ({resets}).")
        return times_s, samples

    return Stream(
        name=header.name,
        type=header.type,
        channels=header.channels,
        units=header.units,
        channel_types=header.channel_types,
        rate_hz=header.rate_hz,
        count=index.count,
        is_text=index.is_text,
        load=load,
        desc=header.desc,
        is_lsl=True,
    )


def _finer_unit(times: Floats, index: StreamIndex) -> str | None:
    """The part of a second that stamps count, if only that gives Unix time or the stream's rate."""
    header, times = index.header, times[: timing.BLOCK]
    if not len(times := times[np.isfinite(times)]):
        return None
    kind, stated_hz = "markers" if index.is_text else type_kind(header.type), header.rate_hz
    # Events and slow sensors often state a rate that they do not keep, and EEG does not.
    is_kept = len(times) >= 20 and (kind == "eeg" or (kind != "markers" and 0 < stated_hz < 450))
    per_unit = timing.measured_rate_hz(times) if is_kept else np.nan
    least_hz, most_hz = (0.8 * stated_hz, 1.2 * stated_hz) if stated_hz else (100, 5000)
    for unit, in_a_second in timing.FINER_UNITS.items():
        is_unix = timing.UNIX_S[0] < np.median(times) / in_a_second < timing.UNIX_S[1]
        if is_unix or least_hz <= per_unit * in_a_second <= most_hz:
            return unit
    return None


def _unpack(packed: IO[bytes], unpacked: IO[bytes], path: Path) -> bool:
    """Unpack as much as there is, and say whether that was all."""
    packed.seek(0)
    with suppress(EOFError, zlib.error, gzip.BadGzipFile), gzip.open(packed) as source:
        while block := source.read1(limits.MB):
            allowed = limits.GZIP_FREE_BYTES + limits.GZIP_RATIO * packed.tell()
            if unpacked.tell() > min(allowed, limits.RECORDING_BYTES):
                raise InputError(
                    f"{path} unpacks to more than {limits.GZIP_RATIO} times its size, or past the "
                    "limit for a recording. If you trust it, unpack it with gzip first."
                )
            unpacked.write(block)
        return True
    return False
