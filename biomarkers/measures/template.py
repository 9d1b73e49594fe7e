"""Bringing the sensors and MNE's template head, fsaverage, together."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from bci.errors import InputError
from bci.signals import Floats
from biomarkers.cohort.recordings import montage

_SAME_PLACE_M = 1e-4
_FEWEST_SHAPE_POINTS = 16


def fit_template(info: mne.Info, folder: Path) -> tuple[mne.Transform | None, float]:
    """The transform from the head to the template, and the factor that gives it the head's size.

    Standard electrodes are moved to fsaverage's own places in `info`, and then need neither.
    """
    if "eeg" in info.get_channel_types() and _move_standard_electrodes(info):
        return None, 1.0
    kinds = [point["kind"] for point in info["dig"] or []]
    if kinds.count(FIFF.FIFFV_POINT_CARDINAL) < 3:
        raise InputError(
            "The template cannot be fitted to a head without its nasion and ear points. "
            "Use --anatomy sphere, or the person's own anatomy."
        )
    fit = mne.coreg.Coregistration(info, folder.name, folder.parent, fiducials="estimated")
    fit.set_scale_mode("uniform").fit_fiducials()
    if len(kinds) >= _FEWEST_SHAPE_POINTS:
        fit.fit_icp(nasion_weight=2)
    return fit.trans, float(fit.scale[0])


def _places(names: list[str], standard: str) -> Floats:
    """NaN for a name that the standard lacks."""
    cap = mne.create_info(names, 1, "eeg").set_montage(montage(standard), on_missing="ignore")
    return np.array([electrode["loc"][:3] for electrode in cap["chs"]])


def _move_standard_electrodes(info: mne.Info) -> bool:
    """The usual 10-05 positions are those of another head, Colin27, and lie 10 mm off."""
    electrodes = [info["chs"][row] for row in mne.pick_types(info, eeg=True, exclude=())]
    names, given = [one["ch_name"] for one in electrodes], [one["loc"][:3] for one in electrodes]
    if not np.allclose(given, _places(names, "colin27_1005"), atol=_SAME_PLACE_M):
        return False
    for electrode, place in zip(electrodes, _places(names, "fsaverage_1005"), strict=True):
        if np.isfinite(place).all():  # fsaverage has no place for the ears and mastoids
            electrode["loc"][:3] = place
    return True
