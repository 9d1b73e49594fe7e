"""What a recording's signals are measured against: EEG's reference, and CTF's compensation."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from bci.errors import InputError
from biomarkers.cohort.recordings import brain_channels, montage

_EGI_NETS = {128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
_CTF_THIRD_GRADE = 0x47334252  # "G3BR"


def egi_vertex(raw: mne.io.BaseRaw) -> str | None:
    """The channel of an EGI net that is flat because it is the reference, and so is not bad.

    Where the export left it out, it is added, since an average without it would be lopsided.
    """
    channels = brain_channels(raw)
    size = sum(bool(re.fullmatch(r"E\d+", name)) for name in channels) // 32 * 32
    if not size:
        return None
    if vertex := next((name for name in ("Cz", f"E{size + 1}") if name in channels), None):
        return None if np.ptp(raw.get_data([vertex])) else vertex
    data = raw.get_data(channels)
    if size not in _EGI_NETS or np.abs(data.mean(axis=0)).max() < 1e-3 * np.abs(data).max():
        return None  # no net that we know, or one that is already against its average
    mne.add_reference_channels(raw, "Cz", copy=False)
    net = mne.create_info(["Cz"], 1, "eeg").set_montage(montage(_EGI_NETS[size]))
    raw.info["chs"][raw.ch_names.index("Cz")]["loc"][:3] = net["chs"][0]["loc"][:3]
    return "Cz"


def compensate(raw: mne.io.BaseRaw) -> str:
    """CTF files are saved at any grade of noise compensation. The third makes them alike."""
    if not any(matrix["ctfkind"] == _CTF_THIRD_GRADE for matrix in raw.info["comps"]):
        return f"grade {raw.compensation_grade}" if raw.compensation_grade else "recorded"
    raw.apply_gradient_compensation(3)
    return "grade 3"


def set_reference(raw: mne.io.BaseRaw, reference: Sequence[str], average: bool) -> str:
    """To these channels, which drop out; else to the average; else as it was recorded."""
    if reference:
        if lost := [name for name in reference if name not in raw.ch_names]:
            raise InputError(f"No usable signal at the reference {', '.join(lost)}.")
        raw.set_eeg_reference(list(reference)).drop_channels(list(reference))
        return "+".join(reference)
    if average:
        raw.set_eeg_reference("average")
    return "average" if average else "recorded"
