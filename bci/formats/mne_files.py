"""EDF, BDF, BrainVision, FIF, EEGLAB and whatever else MNE reads."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bci.channels import is_skin_conductance
from bci.errors import InputError
from bci.formats import limits
from bci.formats.markers import code_onsets, marker_stream
from bci.formats.streams import Contents, Loaded, Stream
from bci.signals import Marker
from bci.units import known_unit
from bci.wording import printable

BLOCK_VALUES = 1 << 20
FORMATS = "XDF, EDF, BDF, BrainVision (.vhdr), FIF, EEGLAB (.set) and CSV"
# What MNE warns of that means lost data; the rest is about names, filters and positions.
_DAMAGE = ("does not match the file size", "Invalid tag", "outside data range", "outside the data")


def open_with_mne(path: Path) -> Contents:
    import mne

    notes: list[str] = []
    with _translated(path, notes):
        try:
            raw = mne.io.read_raw(path, verbose="warning")
        except Exception as error:
            if "latin1" not in str(error):  # annotations from a Windows program
                raise
            raw = mne.io.read_raw(path, encoding="latin1", verbose="warning")
        if len(raw.ch_names) > limits.CHANNELS or raw.info["sfreq"] > limits.RATE_HZ:
            raise ValueError(f"it is past {limits.CHANNELS} channels or {limits.RATE_HZ:.0f} Hz")
        if raw.n_times:  # a header that promises more than is there fails here, in little memory
            raw.get_data(start=raw.n_times - 1, verbose="warning")
        streams = [_signals(raw, path, notes)]
        if markers := _annotations(raw):
            streams.append(marker_stream("Annotations", markers))
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
            if kind == "stim" and (markers := _triggers(raw, name)):
                streams.append(marker_stream(name, markers))
    return Contents(type(raw).__name__.removeprefix("Raw") or "FIF", streams, notes)


@contextmanager
def _translated(path: Path, notes: list[str]) -> Iterator[None]:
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


def _signals(raw: Any, path: Path, notes: list[str]) -> Stream:
    count, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
    units, scales = zip(*(_stored_unit(raw, i) for i in range(len(raw.ch_names))), strict=True)

    def load(columns: Sequence[int]) -> Loaded:
        samples = np.empty((count, len(columns)), np.float32)
        scale = np.array([scales[column] for column in columns])
        step = BLOCK_VALUES // len(scales)
        with _translated(path, notes):
            for start in range(0, count if columns else 0, step):
                block = raw.get_data(list(columns), start, min(start + step, count))
                samples[start : start + step] = block.T * scale
        times_s = np.arange(count, dtype=np.float64)
        times_s /= rate_hz
        return times_s, samples

    types = tuple(raw.get_channel_types())
    return Stream(path.stem, "", tuple(raw.ch_names), units, types, rate_hz, count, False, load)


def _stored_unit(raw: Any, index: int) -> tuple[str, float]:
    """The unit that the file states, and the factor that undoes MNE's scaling to SI.

    So `--eeg-unit` means the same for every format: the unit of the numbers in the file.
    """
    name = raw.ch_names[index]
    stated = (getattr(raw, "_orig_units", None) or {}).get(name)
    kind = type(raw).__name__
    if kind == "RawEEGLAB":  # microvolts by convention, which MNE applies to every channel
        return "" if is_skin_conductance(name) else "uV", 1e6
    if kind in ("RawEDF", "RawBDF"):
        factor = float(raw._raw_extras[0]["units"][index])
        return known_unit(stated or "") or "", 1 / factor
    if kind == "RawBrainVision":
        return known_unit(stated or "") or "", 1 / float(raw.info["chs"][index]["range"])
    is_skin = is_skin_conductance(name, raw.get_channel_types([index])[0])
    return "S" if is_skin else "V", 1.0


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
