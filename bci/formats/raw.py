"""A recording as MNE's `Raw`, for analyses that also need sensor positions, EOG or MEG."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.amplifiers.mne_files import translated
from bci.formats.bids.events import GAP
from bci.formats.opening import open_recording
from bci.formats.read import Reader
from bci.formats.streams import Stream
from bci.sensing.channels import is_eeg
from bci.sensing.units import implausible_eeg
from bci.settings import Settings
from bci.signals import Floats, Marker

UNIT_CHECK_S = 60
_TYPES = {"eeg": "eeg", "eye": "eog", "muscle": "emg"}


def open_raw(path: Path, settings: Settings, notices: list[str]) -> Any:
    """With the channel types, units, bad channels and markers that `read_recording` finds.

    Every marker is an annotation, and so is each gap, as `BAD_gap`. Samples stay on the disk
    where MNE reads them rightly.
    """
    with open_recording(path, settings.files) as contents, mne.use_log_level("error"):
        reader, gap_s = Reader(contents, settings, path), settings.eeg.gap_ms / 1000
        own = [s for s in contents.streams if not s.is_text and not s.is_companion]
        raw = contents.raw if len(own) == 1 else None
        if raw is not None and _adopt(raw, own[0], settings, path, contents.warnings):
            times_s, marks = reader.signal(own[0], [], gap_s).times_s, reader.markers()
            marks += reader.timeline.place(reader.timeline.filled)
        else:
            raw, times_s, marks = _from_samples(reader, contents.raw)
        gaps = timing.find_gaps(times_s, raw.info["sfreq"], gap_s)
        _annotate(raw, times_s, marks, [gap.after_s for gap in gaps])
    notices += dict.fromkeys(contents.warnings)
    return raw


def _adopt(raw: Any, stream: Stream, settings: Settings, path: Path, notes: list[str]) -> bool:
    """Mend the channel types of MNE's own object, and say whether its samples can be used."""
    has_meg = "meg" in raw
    if not has_meg and (settings.eeg.montage or settings.eeg.unit != "auto"):
        return False
    described = zip(raw.ch_names, raw.get_channel_types(), stream.classified.channels, strict=True)
    types = {
        name: _TYPES.get(kind, "misc")
        for name, stated, kind in described
        if stated in ("eeg", "stim") or (stated == "misc" and kind == "eeg")
    }
    raw.set_channel_types(types, on_unit_change="ignore")
    raw.info["bads"] = [stream.channels[column] for column in sorted(stream.bad)]
    if has_meg or "eeg" not in raw or not raw.n_times:
        return has_meg
    with translated(path, notes):
        volts = raw.get_data(
            choose.eeg_columns(stream, settings), tmax=min(UNIT_CHECK_S, raw.duration)
        )
    return implausible_eeg(volts.T * 1e6) is None


def _from_samples(reader: Reader, original: Any) -> tuple[Any, Floats, list[Marker]]:
    recording = reader.read(None)
    if (eeg := recording.eeg) is None:
        raise InputError("It has no EEG or MEG channel.")
    info = mne.create_info(list(eeg.channels), eeg.rate_hz, "eeg")
    info["bads"] = list(eeg.bad)
    places = {c["ch_name"]: c["loc"] for c in original.info["chs"]} if original is not None else {}
    for channel in info["chs"]:
        channel["loc"] = places.get(channel["ch_name"], channel["loc"])
    raw = mne.io.RawArray(eeg.samples.T.astype(float) * 1e-6, info)
    if original is not None and original.n_times == raw.n_times:
        _add_others(raw, original)
    return raw, eeg.times_s, list(recording.markers)


def _add_others(raw: Any, original: Any) -> None:
    """The EOG and the like, which a `Recording` leaves out and cleaning needs."""
    stated = dict(zip(original.ch_names, original.get_channel_types(), strict=True))
    types = {
        name: "eog" if kind == "eog" or "eog" in name.lower() else "misc"
        for name, kind in stated.items()
        if not is_eeg(name, kind) and name not in raw.ch_names
    }
    if types:
        info = mne.create_info(list(types), raw.info["sfreq"], list(types.values()))
        others = mne.io.RawArray(original.get_data(list(types)), info)
        raw.add_channels([others], force_update_info=True)


def _annotate(raw: Any, times_s: Floats, marks: list[Marker], gaps_s: list[float]) -> None:
    """A Raw has no gaps, so a marker is placed by its sample and not by its time."""
    marks = [*marks, *(Marker(after_s, GAP) for after_s in gaps_s)]
    stamps_s, rows = np.maximum.accumulate(times_s), np.arange(len(times_s))
    places = np.interp([mark.time_s for mark in marks], stamps_s, rows, left=-1, right=-1)
    inside = [(at, mark) for at, mark in zip(places, marks, strict=True) if at >= 0]
    raw.set_annotations(
        mne.Annotations(
            [at / raw.info["sfreq"] for at, _ in inside],
            [mark.duration_s for _, mark in inside],
            [mark.text for _, mark in inside],
        ),
        emit_warning=False,
    )
