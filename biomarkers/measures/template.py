"""Bringing the sensors and MNE's template head, fsaverage, together."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from bci.errors import InputError
from biomarkers.cohort.recordings import montage

_SAME_PLACE_M = 1e-4
_FEWEST_SHAPE_POINTS = 16


def fit_template(info: mne.Info, folder: Path) -> tuple[mne.Transform | None, float]:
    """The transform from the head to the template, and the factor that gives it the head's size.

    Standard electrodes are moved to fsaverage's own places in `info`, and then need neither.
    """
    if "eeg" in info and _move_standard_electrodes(info):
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


def _places(name: str) -> dict[str, np.ndarray]:
    cap = mne.channels.transform_to_head(montage(name).copy())
    return dict(cap.get_positions()["ch_pos"])


def _move_standard_electrodes(info: mne.Info) -> bool:
    """The usual 10-05 positions are those of another head, Colin27, and lie 10 mm off."""
    usual, own = _places("colin27_1005"), _places("fsaverage_1005")
    electrodes = [info["chs"][row] for row in mne.pick_types(info, eeg=True, exclude=())]
    if not all(
        np.linalg.norm(one["loc"][:3] - usual.get(one["ch_name"], np.inf)) < _SAME_PLACE_M
        for one in electrodes
    ):
        return False
    for electrode in electrodes:  # fsaverage has no place for the ears and mastoids
        electrode["loc"][:3] = own.get(electrode["ch_name"], electrode["loc"][:3])
    return True
