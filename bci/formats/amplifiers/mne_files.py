"""FIF, EEGLAB, EGI, Neuroscan, Curry and whatever else MNE reads, and what all of them share."""

import glob
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import limits
from bci.formats.markers import marker_stream
from bci.formats.markers.triggers import code_text
from bci.formats.streams import Contents, Loaded, Stream
from bci.sensing.channels import is_skin_conductance
from bci.signals import Marker

BLOCK_VALUES = 1 << 20
FORMATS = (
    "XDF, EDF, BDF, BrainVision, FIF, EEGLAB, EGI, Neuroscan, Curry, BIOPAC, BIDS physio files "
    "and tables"
)
# MNE's reader for an ending, where it would not find it by the name or would hide its error.
_READERS = {
    ".fif": "fif", ".set": "eeglab", ".cnt": "cnt", ".ant": "ant", ".mff": "egi", ".raw": "egi",
    ".gdf": "gdf", **dict.fromkeys((".cdt", ".dap", ".rs3", ".dpa", ".dpo", ".cef"), "curry"),
}  # fmt: skip
# What MNE warns of that means lost data; the rest is about names, filters and positions.
_DAMAGE = (
    "does not match the file size", "Invalid tag", "outside data range", "outside the data",
    "onset that is NaN", "Inconsistent file", "Split raw file",
)  # fmt: skip
_SUMMED_LINES = ("STI 014", "STI101")  # they hold the other trigger lines, as bits
_SI_UNITS = {107: "V", 110: "S"}  # by FIF's numbers
_KNOWN_TYPES = ("eeg", "misc", "stim", "gsr", "eog", "ecg", "emg", "resp", "temperature", "bio")


def open_with_mne(path: Path, kind: str) -> Contents:
    """`kind` is the ending that the file's name should have."""
    notes: list[str] = []
    with translated(path, notes):
        return contents_from(_read_raw(path, kind, notes), path, notes)


def contents_from(raw: Any, path: Path, notes: list[str]) -> Contents:
    name = type(raw).__name__.removeprefix("Raw") or "FIF"
    units, scales = zip(*(_stored_unit(raw, i) for i in range(len(raw.ch_names))), strict=True)
    stream = signal_stream(raw, path, notes, units, scales, _types(raw))
    return contents_of(name, raw, [stream], annotations(raw), notes)


def _read_raw(path: Path, kind: str, notes: list[str]) -> Any:
    import mne

    if kind == ".dat" and path.with_suffix(".dap").is_file():
        kind = ".dap"
    if kind not in _READERS or (kind == ".set" and _is_fieldtrip(path)):
        return mne.io.read_raw(path, verbose="warning")
    reader = getattr(mne.io, f"read_raw_{_READERS[kind]}")
    if kind in (".set", ".fif") and not path.name.endswith((kind, ".fif.gz")):
        with tempfile.TemporaryDirectory() as folder:  # these two readers insist on the ending
            for part in path.parent.glob(f"{glob.escape(path.stem)}.fdt"):
                shutil.copyfile(part, Path(folder, part.name))
            copy = shutil.copyfile(path, Path(folder, path.stem + kind))
            return reader(copy, preload=True, verbose="warning")
    try:
        return reader(path, verbose="warning")
    except RuntimeError as error:
        if kind != ".cnt" or "data_format" not in str(error):
            raise
    bits = _neuroscan_bits(path)
    notes.append(f"The header does not give the samples' width. They look like {bits} bits.")
    return reader(path, data_format=f"int{bits}", recompute_n_samples=True, verbose="warning")


def _is_fieldtrip(path: Path) -> bool:
    from pymatreader import read_mat

    wanted = ["EEG", "srate"]  # EEGLAB keeps its fields in one structure, or at the top
    return path.suffix.lower() == ".mat" and not read_mat(path, wanted).keys() & wanted


def _neuroscan_bits(path: Path) -> int:
    """Two samples of 16 bits, read as one of 32, jump by far more than EEG does."""
    count = int(np.fromfile(path, "<u2", 1, offset=370)[0])
    values = np.fromfile(path, "<i4", 500 * count, offset=900 + 75 * count).astype(float)
    return 32 if np.median(np.abs(values[count:] - values[:-count])) < 2**15 else 16


@contextmanager
def translated(path: Path, notes: list[str]) -> Iterator[None]:
    """Readers meet a damaged file with every kind of exception, and MNE logs to stdout."""
    import mne

    logger = mne.utils.logger
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            yield
    except InputError:
        raise
    except Exception as error:
        advice = re.search(r"pip install ([\w-]+)", str(error))
        if package := advice[1] if advice else isinstance(error, ImportError) and error.name:
            raise InputError(
                f"Reading {path} needs the package {package}. Run: pip install {package}"
            ) from error
        cause = printable(str(error).partition("\n")[0], 200).rstrip(". ") or "it is damaged"
        if cause.startswith("Unsupported file type"):
            cause = "its kind is unknown"
        elif isinstance(error, FileNotFoundError) and error.filename:
            cause = f"{Path(error.filename).name} is missing"
        raise InputError(
            f"Cannot read {path} as a recording: {cause}. Check that the file and its companions "
            f"are whole. This program reads {FORMATS}."
        ) from error
    finally:
        logger.disabled = was_disabled
    messages = (str(warning.message) for warning in caught)
    notes += [printable(text, 200) for text in messages if any(key in text for key in _DAMAGE)]


def signal_stream(
    raw: Any,
    path: Path,
    notes: list[str],
    units: Sequence[str],
    scales: Sequence[float],
    types: Sequence[str] = (),
) -> Stream:
    """`scales` undo MNE's scaling to SI, so that `units` are those of the numbers in the file."""
    count, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
    if len(raw.ch_names) > limits.CHANNELS or rate_hz > limits.RATE_HZ:
        raise ValueError(f"it is past {limits.CHANNELS} channels or {limits.RATE_HZ:.0f} Hz")
    if count:  # a header that promises more than is there fails here, in little memory
        raw.get_data(start=count - 1, verbose="warning")

    def load(columns: Sequence[int]) -> Loaded:
        samples = np.empty((count, len(columns)), np.float32)
        scale = np.array([scales[column] for column in columns])
        step = BLOCK_VALUES // len(scales)
        with translated(path, notes):
            for start in range(0, count if columns else 0, step):
                block = raw.get_data(list(columns), start, min(start + step, count))
                samples[start : start + step] = block.T * scale
        times_s = np.arange(count, dtype=np.float64)
        times_s /= rate_hz
        return times_s, samples

    labels = tuple(raw.ch_names)
    bad = frozenset(map(labels.index, raw.info["bads"]))
    described = (labels, tuple(units), tuple(types or [""] * len(labels)))
    return Stream(path.stem, "", *described, rate_hz, count, False, load, bad=bad)


def contents_of(
    format: str, raw: Any, signals: list[Stream], markers: list[Marker], notes: list[str]
) -> Contents:
    streams = signals + [marker_stream("Annotations", markers)] * bool(markers)
    started = raw.info["meas_date"]
    wall_clock_s = started.timestamp() + raw.first_time if started else None
    return Contents(format, streams, notes, [], 0.0, wall_clock_s, raw)


def annotations(raw: Any) -> list[Marker]:
    markers = []
    for note in raw.annotations:
        text, duration_s = str(note["description"]), float(note["duration"])
        if not duration_s >= 1.5 / raw.info["sfreq"]:  # many formats give an instant one sample
            duration_s = 0.0
        if text := code_text(text.removeprefix("Comment/")):
            markers.append(Marker(float(note["onset"] - raw.first_time), text, duration_s))
    return markers


def _types(raw: Any) -> list[str]:
    """MNE calls a channel EEG where the format says nothing, so that type tells nothing."""
    summed = [name for name in _SUMMED_LINES if name in raw.ch_names]
    is_egi = type(raw).__name__ in ("RawMff", "RawEGI")  # its lines repeat its annotations
    types = []
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        is_repeat = (is_egi and len(raw.annotations)) or (
            summed and re.fullmatch(r"STI ?0\d\d", name)
        )
        if kind == "stim" and is_repeat and (is_egi or name not in summed):
            kind = "copy"
        types.append("" if kind == "eeg" else kind if kind in (*_KNOWN_TYPES, "copy") else "other")
    return types


def _stored_unit(raw: Any, index: int) -> tuple[str, float]:
    """The unit that the file states, and the factor that undoes MNE's scaling to SI."""
    name, channel = raw.ch_names[index], raw.info["chs"][index]
    kind = raw.get_channel_types([index])[0]
    unit = "" if kind == "stim" else _SI_UNITS.get(int(channel["unit"]), "")
    is_skin = is_skin_conductance(name, kind)
    if type(raw).__name__ == "RawEEGLAB":  # microvolts by convention, for every channel
        return "" if is_skin or kind == "stim" else "uV", 1 / float(channel["cal"])
    if is_skin and unit == "V":  # MNE's default; all formats but its own keep millionths of it
        return "", 1.0 if type(raw).__name__ == "Raw" else 1e6
    return unit, 1.0
