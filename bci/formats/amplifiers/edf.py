"""EDF and BDF. MNE reads the samples, but overlooks pauses, units and a trigger line's scale."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci.formats.amplifiers.mne_files import contents_of, signal_stream, translated
from bci.formats.markers.triggers import is_whole
from bci.formats.pauses import Timeline
from bci.formats.streams import Contents, Loaded, Pause, Stream
from bci.formats.text import decode
from bci.sensing.channels import is_trigger_line
from bci.sensing.units import known_unit
from bci.signals import Marker

# A time-stamped annotation list: the onset, perhaps a duration, and texts.
_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


def open_edf(path: Path, kind: str) -> Contents:
    """`kind` is `.edf` or `.bdf`, whatever the file's name."""
    from mne.io.edf.edf import RawBDF, RawEDF

    def read(**options: object) -> Any:
        reader = RawBDF if kind == ".bdf" else RawEDF
        return reader(path, stim_channel=None, encoding="latin1", verbose="warning", **options)

    notes: list[str] = []
    with translated(path, notes):
        raw = read()
        header = raw._raw_extras[0]
        starts_s, markers = _annotations(path, header)
        timeline = Timeline(_pauses(path, starts_s, header, notes))
        # Channels may differ in rate, and MNE would resample all to the highest.
        groups: dict[int, list[str]] = {}
        for name, per_record in zip(raw.ch_names, header["n_samps"][header["sel"]], strict=True):
            groups.setdefault(per_record, []).append(name)
        if len(groups) == 1:
            streams = [_stream(raw, path, timeline, notes)]
        else:
            parts = (read(include=names, exclude_after_unique=True) for names in groups.values())
            streams = [_stream(part, path, timeline, notes) for part in parts]
            streams = [replace(stream, name=f"{stream.rate_hz:g} Hz") for stream in streams]
    notes[:] = [note for note in notes if "annotation" not in note] + timeline.describe()
    contents = contents_of(kind[1:].upper(), raw, streams, markers, notes)
    # The annotations of a file with pauses are on the clock, so its times count no samples.
    return replace(contents, pauses=None) if timeline.pauses else contents


def _stream(raw: Any, path: Path, timeline: Timeline, notes: list[str]) -> Stream:
    header = raw._raw_extras[0]
    units = _units(path, header["sel"])
    stream = signal_stream(raw, path, notes, units, 1 / np.asarray(header["units"], float))

    def load(columns: Sequence[int]) -> Loaded:
        times_s, samples = stream.load(columns)
        if len(columns) == 1 and is_trigger_line(stream.channels[at := columns[0]]):
            with translated(path, notes):
                samples = raw.get_data([at]).T / header["units"][at]
            # Amplifiers write their codes as they are, under a scale that means nothing.
            if not is_whole(samples[:, 0]) and known_unit(units[at]) not in ("V", "mV"):
                samples = ((samples - header["offsets"][at]) / header["cal"][at]).round()
        return timeline.shift(times_s), samples

    return replace(stream, load=load)


def _units(path: Path, channels: Sequence[int]) -> list[str]:
    """From the header itself, because MNE forgets units that it does not know, such as kOhm."""
    with path.open("rb") as file:
        count = int(file.read(256)[252:].strip(b" \0"))
        file.seek(256 + count * (16 + 80))  # past labels and transducers
        fields = file.read(8 * count).replace(b"\x83\xca", b"u")  # the µ of Shift JIS
    return [decode(fields[8 * at : 8 * at + 8]).strip(" \0") for at in channels]


def _annotations(path: Path, header: dict[str, Any]) -> tuple[list[float], list[Marker]]:
    """When each record starts, and the markers, both from the first record's start."""
    edges = np.cumsum([0, *header["n_samps"]]) * header["dtype_byte"]
    starts_s: list[float] = []
    markers = []
    with path.open("rb", buffering=0) as file:
        for record in range(header["n_records"] if len(header["tal_idx"]) else 0):
            for place, channel in enumerate(header["tal_idx"]):
                file.seek(header["data_offset"] + record * int(edges[-1]) + int(edges[channel]))
                lists = _LIST.findall(file.read(edges[channel + 1] - edges[channel]))
                if not place and lists and lists[0][2].startswith(b"\x14"):
                    starts_s.append(float(lists[0][0]))
                markers += [
                    Marker(float(onset), decode(text).partition("@@")[0], float(duration or 0))
                    for onset, duration, texts in lists
                    for text in texts.split(b"\x14")
                    if text.strip()
                ]
    first_s = starts_s[0] if starts_s else 0.0
    markers = [marker._replace(time_s=marker.time_s - first_s) for marker in markers]
    return [start_s - first_s for start_s in starts_s], markers


def _pauses(
    path: Path, starts_s: list[float], header: dict[str, Any], notes: list[str]
) -> list[Pause]:
    record_s = header["record_length"][0] / header["record_length"][1]
    period_s = record_s / header["n_samps"][header["sel"]].max()
    lengths_s = np.diff(starts_s) - record_s
    if len(starts_s) != header["n_records"] or (lengths_s < -max(period_s, 0.01)).any():
        with path.open("rb") as file:
            if file.read(197).endswith(b"+D"):
                notes.append(
                    "The file has pauses, but its records' times are missing or step back. It "
                    "was read as one stretch, so markers may be on the wrong samples."
                )
        return []
    paused = np.flatnonzero(lengths_s > max(period_s, 0.002)).tolist()
    return [Pause((record + 1) * record_s, float(lengths_s[record])) for record in paused]
