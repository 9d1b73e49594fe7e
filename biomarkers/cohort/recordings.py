"""Opening a recording as an MNE `Raw`, with tidy channel names, types and positions."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import mne
import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import raw as reading
from bci.sensing.channels import modern
from bci.settings import Settings
from bci.signals import Floats, Marker

HEAD_CENTRE_M = (0.0, 0.015, 0.045)  # in MNE's head coordinates
# By preference: a MEG recording's few electrodes are not its subject.
UNITS = {"mag": ("fT", 1e-15), "grad": ("fT/cm", 1e-13), "eeg": ("uV", 1e-6)}


def open_raw(path: Path, settings: Settings, notices: list[str]) -> mne.io.BaseRaw:
    """Read as a single file is, with its companions. Samples stay on disk where they can."""
    raw = reading.open_raw(path, settings, notices)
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
    """The annotations, timed from the first sample.

    BrainVision's "Stimulus/S  2" is "2", as the experimenter knows it.
    """
    found = {
        Marker(
            float(mark["onset"] - raw.first_time),
            re.sub(r"^(Stimulus/S\s*|Comment/)", "", mark["description"]),
        )
        for mark in raw.annotations
    }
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


def _tidy_channels(raw: mne.io.BaseRaw) -> None:
    for name, kind in zip(list(raw.ch_names), raw.get_channel_types(), strict=True):
        if kind == "eeg":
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
