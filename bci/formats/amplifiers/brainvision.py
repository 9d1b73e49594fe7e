"""BrainVision. MNE reads the samples, but not the pauses, nor markers in every encoding."""

import re
import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from bci.errors import InputError
from bci.formats import limits
from bci.formats.amplifiers.mne_files import contents_of, signal_stream, translated
from bci.formats.streams import Contents, Pause
from bci.formats.text import read_text
from bci.signals import Marker

# The type, the text, the sample from 1, the length in samples, a channel, and perhaps a date.
_MARK = re.compile(r"(?m)^Mk\d+=([^,\n]*),([^,\n]*), *(\d+),([^,\n]*)(?:,[^,\n]*,(\d{20}))?")
_SEGMENT = "New Segment"


def open_brainvision(path: Path) -> Contents:
    import mne

    notes: list[str] = []
    text = read_text(path, limits.XML_BYTES).content
    data = _companion(path, text, "DataFile", ".eeg", notes)
    if not (data and data.is_file()):
        name = data.name if data else "The data file"
        raise InputError(
            f"{name}, which holds the samples of {path}, is missing. Put it beside it."
        )
    with translated(path, notes), tempfile.TemporaryDirectory() as folder:
        # MNE reads a header only under its usual ending, and only in the encoding that it states.
        header = Path(folder, "header.ahdr" if path.suffix.lower() == ".ahdr" else "header.vhdr")
        header.write_text(re.sub(r"(?mi)^Codepage=.*", "Codepage=UTF-8", text), "utf-8")
        files = {"data_fname": data.absolute(), "marker_fname": False}
        raw = mne.io.read_raw_brainvision(header, overrides=files, verbose="warning")
        entries = dict(re.findall(r"(?m)^Ch(\d+)=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]+)$", _infos(text)))
        units = [entries.get(str(n), "uV").strip() for n in range(1, len(raw.ch_names) + 1)]
        scales = [1 / float(channel["range"]) for channel in raw.info["chs"]]
        stream = signal_stream(raw, path, notes, units, scales)
    marks = _companion(path, text, "MarkerFile", ".vmrk", notes)
    entries_text = ""
    if marks and marks.is_file():
        entries_text = read_text(marks, limits.TABLE_BYTES).content
    elif marks:
        notes.append(
            f"The marker file {marks.name} is missing, and with it any markers and pauses."
        )
    markers, pauses, started_s = _read_marks(entries_text, stream.rate_hz)
    if late := sum(marker.time_s * stream.rate_hz > stream.count for marker in markers):
        notes.append(f"{late:,} markers lie after the last sample, so {data.name} is cut short.")
    contents = contents_of("BrainVision", raw, [stream], markers, notes)
    return replace(contents, pauses=pauses, wall_clock_s=started_s)


def _infos(text: str) -> str:
    """The section that describes the channels; later ones use the same keys."""
    section = re.search(r"(?ims)^\[Channel Infos\](.*?)(^\[|\Z)", text)
    return re.sub(r"(?m)^(Ch\d+=(?:[^,\n]*,){3}[^,\n]*),.*", r"\1", section[1]) if section else ""


def _companion(path: Path, text: str, key: str, suffix: str, notes: list[str]) -> Path | None:
    """The file that the header names, unless the three were renamed and the header was not."""
    stated = re.search(rf"(?mi)^{key}=(.*\S)", text)
    if not stated:
        return path.with_suffix(suffix) if path.with_suffix(suffix).is_file() else None
    named = path.parent / stated[1].replace("$b", path.stem).replace("\\", "/")
    alike = path.with_suffix(named.suffix or suffix)
    if not alike.is_file() or (named.is_file() and named.samefile(alike)):
        return named
    notes.append(f"{path.name} names {named.name}, but {alike.name} beside it was read.")
    return alike


def _read_marks(text: str, rate_hz: float) -> tuple[list[Marker], list[Pause], float | None]:
    """The markers, the pauses before each new segment, and the Unix time of the first sample."""
    markers, pauses = [], []
    zeros_s: list[float | None] = []  # when each segment would have had sample 0
    for kind, name, sample, length, date in _MARK.findall(text):
        time_s = (int(sample) - 1) / rate_hz
        if kind != _SEGMENT:
            duration_s = int(length) / rate_hz if length.isdigit() and int(length) > 1 else 0.0
            words = f"{kind}/{name}".removeprefix("Comment/").replace(r"\1", ",")
            markers.append(Marker(time_s, words, duration_s))
            continue
        before_s, zero_s = next(reversed(zeros_s), None), _unix_s(date, -time_s)
        zeros_s.append(zero_s)
        length_s = None if before_s is None or zero_s is None else zero_s - before_s
        if lost := re.search(r"LostSamples: *(\d+)", name):
            pauses.append(Pause(time_s, int(lost[1]) / rate_hz))
        elif length_s is None or abs(length_s) > 1.5 / rate_hz:
            pauses.append(Pause(time_s, length_s if length_s and length_s > 0 else None))
    return markers, pauses, next(iter(zeros_s), None)


def _unix_s(date: str, later_s: float) -> float | None:
    try:
        return datetime.strptime(date, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC).timestamp() + later_s
    except ValueError:
        return None
