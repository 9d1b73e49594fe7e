"""EDF, BDF, BrainVision, FIF, EEGLAB and whatever else MNE reads."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats import limits
from bci.formats.markers import code_onsets, marker_stream
from bci.formats.streams import Contents, Loaded, Stream
from bci.sensing.channels import is_skin_conductance
from bci.sensing.units import known_unit
from bci.signals import Marker

BLOCK_VALUES = 1 << 20
FORMATS = "XDF, EDF, BDF, BrainVision (.vhdr), FIF, EEGLAB (.set) and CSV"
_EDF = ("RawEDF", "RawBDF")
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}  # for a companion file's name
# What MNE warns of that means lost data; the rest is about names, filters and positions.
_DAMAGE = ("does not match the file size", "Invalid tag", "outside data range", "outside the data")


def open_with_mne(path: Path) -> Contents:
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    path = header if header.is_file() else path
    notes: list[str] = []
    with translated(path, notes):
        raw = _read_raw(path)
        if len(raw.ch_names) > limits.CHANNELS or raw.info["sfreq"] > limits.RATE_HZ:
            raise ValueError(f"it is past {limits.CHANNELS} channels or {limits.RATE_HZ:.0f} Hz")
        if raw.n_times:  # a header that promises more than is there fails here, in little memory
            raw.get_data(start=raw.n_times - 1, verbose="warning")
        parts = _by_rate(raw, path)
        streams = [_signals(part, path, notes, len(parts) > 1) for part in parts]
        if markers := _annotations(raw):
            streams.append(marker_stream("Annotations", markers))
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
            if kind == "stim" and (markers := _triggers(raw, name)):
                streams.append(marker_stream(name, markers))
    return Contents(type(raw).__name__.removeprefix("Raw") or "FIF", streams, notes)


def _read_raw(path: Path, **options: object) -> Any:
    import mne

    try:
        return mne.io.read_raw(path, verbose="warning", **options)
    except Exception as error:
        if "latin1" not in str(error):  # MNE's advice for annotations from a Windows program
            raise
        return mne.io.read_raw(path, verbose="warning", encoding="latin1", **options)


def _by_rate(raw: Any, path: Path) -> list[Any]:
    """EDF channels may differ in rate, and MNE would resample all to the highest."""
    if type(raw).__name__ not in _EDF:
        return [raw]
    header = raw._raw_extras[0]
    groups: dict[int, list[str]] = {}
    for name, per_record in zip(raw.ch_names, header["n_samps"][header["sel"]], strict=True):
        groups.setdefault(per_record, []).append(name)
    if len(groups) == 1:
        return [raw]
    return [_read_raw(path, include=names, exclude_after_unique=True) for names in groups.values()]


@contextmanager
def translated(path: Path, notes: list[str]) -> Iterator[None]:
    """MNE's readers meet a damaged file with every kind of exception, and log to stdout."""
    import mne

    logger = mne.utils.logger
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            yield
    except Exception as error:
        cause = printable(str(error).partition("\n")[0], 200).rstrip(". ") or "it is damaged"
        if cause.startswith("Unsupported file type"):
            cause = "its kind is unknown"
        raise InputError(
            f"Cannot read {path} as a recording: {cause}. Check that the file and its companions "
            f"are whole. This program reads {FORMATS}."
        ) from error
    finally:
        logger.disabled = was_disabled
    messages = (str(warning.message) for warning in caught)
    notes += [printable(text, 200) for text in messages if any(key in text for key in _DAMAGE)]


def _signals(raw: Any, path: Path, notes: list[str], is_part: bool) -> Stream:
    count, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
    units, scales = zip(*(_stored_unit(raw, i) for i in range(len(raw.ch_names))), strict=True)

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

    types = tuple(raw.get_channel_types())
    name = path.stem
    if is_part:  # MNE calls every EDF channel EEG, so here only the labels can tell
        name, types = f"{rate_hz:g} Hz", ("",) * len(types)
    return Stream(name, "", tuple(raw.ch_names), units, types, rate_hz, count, False, load)


def _stored_unit(raw: Any, index: int) -> tuple[str, float]:
    """The unit that the file states, and the factor that undoes MNE's scaling to SI.

    So `--eeg-unit` means the same for every format: the unit of the numbers in the file.
    """
    name = raw.ch_names[index]
    kind = type(raw).__name__
    if kind == "RawEEGLAB":  # microvolts by convention, which MNE applies to every channel
        return "" if is_skin_conductance(name) else "uV", 1e6
    if kind in _EDF:
        header = raw._raw_extras[0]
        return _edf_unit(raw.filenames[0], header["sel"][index]), 1 / float(header["units"][index])
    if kind == "RawBrainVision":
        return known_unit(raw._orig_units.get(name, "")) or "", 1 / float(
            raw.info["chs"][index]["range"]
        )
    is_skin = is_skin_conductance(name, raw.get_channel_types([index])[0])
    return "S" if is_skin else "V", 1.0


def _edf_unit(path: Path, channel: int) -> str:
    """From the header itself, because MNE forgets units that it does not know, such as kOhm."""
    with path.open("rb") as file:
        channel_count = int(file.read(256)[252:].strip(b" \0"))
        file.seek(256 + channel_count * (16 + 80) + channel * 8)  # past labels and transducers
        return file.read(8).decode("latin-1").replace("Â", "").strip(" \0")


def _annotations(raw: Any) -> list[Marker]:
    markers = []
    for note in raw.annotations:
        text, duration_s = str(note["description"]), float(note["duration"])
        if text.startswith("New Segment/"):
            continue
        if duration_s < 1.5 / raw.info["sfreq"]:  # BrainVision gives an instant one sample
            duration_s = 0.0
        text = text.removeprefix("Comment/")
        markers.append(Marker(float(note["onset"] - raw.first_time), text, duration_s))
    return markers


def _triggers(raw: Any, name: str) -> list[Marker]:
    codes = raw.get_data([name])[0]
    if type(raw).__name__ == "RawBDF":  # BioSemi keeps its own status above the low 16 bits
        codes = codes.astype(np.int64) & 0xFFFF
    return [Marker(i / raw.info["sfreq"], f"{codes[i]:.15g}") for i in code_onsets(codes).tolist()]
