"""Opening a recording as an MNE `Raw`, with tidy channel names, types and positions."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import mne
import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.amplifiers.mne_files import translated
from bci.formats.bids.events import events_beside, read_events
from bci.formats.markers import code_onsets
from bci.formats.read import read_recording
from bci.formats.timing import find_gaps
from bci.sensing.channels import is_eeg, modern
from bci.settings import Settings
from bci.signals import Floats, Marker

HEAD_CENTRE_M = (0.0, 0.015, 0.045)  # in MNE's head coordinates
# By preference: a MEG recording's few electrodes are not its subject.
UNITS = {"mag": ("fT", 1e-15), "grad": ("fT/cm", 1e-13), "eeg": ("uV", 1e-6)}
OWN_FORMATS = (".xdf", ".xdfz", ".xdf.gz", ".csv", ".tsv")


def open_raw(path: Path, settings: Settings, notices: list[str]) -> mne.io.BaseRaw:
    """Samples stay on disk where the format allows."""
    if path.name.lower().endswith(OWN_FORMATS):
        raw = _from_own_reader(path, settings, notices)
    else:
        with translated(path, notices):
            raw = mne.io.read_raw(path, verbose="warning")
        if table := events_beside(path):
            for mark in read_events(table, raw.first_time, raw.first_time + raw.duration, notices):
                raw.annotations.append(mark.time_s, mark.duration_s, mark.text)
    _tidy_channels(raw)
    if brain_kind(raw) == "eeg":
        _place_electrodes(raw, notices)
    return raw


def brain_kind(raw: mne.io.BaseRaw) -> str:
    """The type of the channels to study: mag, grad or eeg."""
    for kind in UNITS:
        if kind in raw.get_channel_types():
            return kind
    raise InputError(f"It has no EEG or MEG channel, only {listing(raw.ch_names)}.")


def brain_channels(raw: mne.io.BaseRaw) -> list[str]:
    return [raw.ch_names[row] for row in mne.channel_indices_by_type(raw.info)[brain_kind(raw)]]


def markers(raw: mne.io.BaseRaw) -> list[Marker]:
    """Annotations and trigger codes, timed from the first sample.

    BrainVision's "Stimulus/S  2" is "2", as the experimenter knows it.
    """
    found = {
        Marker(
            float(mark["onset"] - raw.first_time),
            re.sub(r"^(Stimulus/S\s*|Comment/)", "", mark["description"]),
        )
        for mark in raw.annotations
    }
    annotated = {marker.text for marker in found}
    if "stim" in raw:
        for name, line in zip(raw.copy().pick("stim").ch_names, raw.get_data("stim"), strict=True):
            # EGI gives each event its own line, named after it.
            named = type(raw).__name__ == "RawMff" and name != "STI 014"
            codes = line.astype(np.int64) & 0xFFFF  # above that is BioSemi's own status
            triggers = (
                Marker(at / raw.info["sfreq"], name if named else str(codes[at]))
                for at in code_onsets(codes).tolist()
            )
            found |= {marker for marker in triggers if marker.text not in annotated}
    return sorted(found)


def directions(info: mne.Info, channels: Sequence[str]) -> Floats:
    """Unit vectors from the centre of the head (right, front, up); NaN where unknown."""
    sensors = [info["chs"][info.ch_names.index(name)] for name in channels]
    places = np.array([sensor["loc"][:3] for sensor in sensors])
    places[~places.any(axis=1)] = np.nan
    if sensors[0]["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_DEVICE and info["dev_head_t"]:
        places = mne.transforms.apply_trans(info["dev_head_t"], places)
    places -= HEAD_CENTRE_M
    return np.asarray(places / np.linalg.norm(places, axis=1, keepdims=True))


@cache
def montage(name: str = "colin27_1005") -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage(name)


def _from_own_reader(path: Path, settings: Settings, notices: list[str]) -> mne.io.BaseRaw:
    recording = read_recording(path, settings)
    if (eeg := recording.eeg) is None:
        raise InputError("It has no EEG.")
    notices += recording.warnings
    info = mne.create_info(list(eeg.channels), eeg.rate_hz, "eeg")
    raw = mne.io.RawArray(eeg.samples.T.astype(float) * UNITS["eeg"][1], info)
    gaps = find_gaps(eeg.times_s, eeg.rate_hz, settings.eeg.gap_ms / 1000)
    marks = [*recording.markers, *(Marker(gap.after_s, "BAD_gap") for gap in gaps)]
    # A Raw has no gaps, so a marker is placed by its sample and not by its time.
    stamps_s, rows = np.maximum.accumulate(eeg.times_s), np.arange(len(eeg.times_s))
    places = np.interp([mark.time_s for mark in marks], stamps_s, rows, left=-1, right=-1)
    inside = [(at, mark) for at, mark in zip(places, marks, strict=True) if at >= 0]
    return raw.set_annotations(
        mne.Annotations(
            [at / eeg.rate_hz for at, _ in inside],
            [mark.duration_s for _, mark in inside],
            [mark.text for _, mark in inside],
        )
    )


def _tidy_channels(raw: mne.io.BaseRaw) -> None:
    for name, kind in zip(list(raw.ch_names), raw.get_channel_types(), strict=True):
        if kind == "eeg" and not is_eeg(name):
            actual = "eog" if "eog" in name.lower() else "misc"
            raw.set_channel_types({name: actual}, on_unit_change="ignore")
        elif kind == "eeg":
            tidy = modern(name)
            if tidy == "VREF":  # EGI's reference
                tidy = "Cz"
            if tidy not in raw.ch_names:
                raw.rename_channels({name: tidy})
    # CTF adds the scanner's serial number, which would keep two sites from sharing a channel.
    serial = re.compile(r"^(M[LRZ][A-Z]\d\d)-\d+$")
    if any(map(serial.match, raw.ch_names)):
        raw.rename_channels(lambda name: serial.sub(r"\1", name))


def _place_electrodes(raw: mne.io.BaseRaw, notices: list[str]) -> None:
    """The file's own positions, else those of the 10-05 system or of an EGI net."""
    channels = brain_channels(raw)
    if np.isnan(directions(raw.info, channels)).mean() > 0.5:
        nets = {128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
        egi = sum(bool(re.fullmatch(r"E\d+", name)) for name in channels)
        raw.set_montage(montage(nets.get(egi, "colin27_1005")), on_missing="ignore")
    unknown = np.isnan(directions(raw.info, channels)[:, 0])
    if 0 < unknown.mean() < 0.5:
        strays = [name for name, stray in zip(channels, unknown, strict=True) if stray]
        raw.set_channel_types(dict.fromkeys(strays, "misc"), on_unit_change="ignore")
        notices.append(f"Left out channels with no place on the scalp: {listing(strays)}.")
