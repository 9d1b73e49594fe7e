"""From sensors to the time courses of brain regions."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import mne
import numpy as np

from bci.errors import InputError
from bci.signals import Floats
from biomarkers.cohort.cache import fingerprint
from biomarkers.cohort.preprocessing import Cleaned
from biomarkers.cohort.recordings import HEAD_CENTRE_M
from biomarkers.measures.lobes import UNPLACED, lobe_of_label, lobe_towards, region_towards
from biomarkers.measures.template import fit_template

AtlasName = Literal["desikan", "destrieux"]
InverseName = Literal["sloreta", "mne"]
ANNOTATIONS = {"desikan": "aparc", "destrieux": "aparc.a2009s"}
FEWEST_SENSORS = 16
HEAD_RADIUS_M, CORTEX_RADIUS_M = 0.095, 0.07
SIGNAL_TO_NOISE = 3


class Region(NamedTuple):
    name: str
    lobe: str
    points: list[int]  # rows of the source space
    direction: tuple[float, ...] = ()  # of its middle, from the centre of the head


@cache
def _spherical_head() -> tuple[Any, Floats]:
    """A layered sphere, and even directions over the part of it that holds cortex."""
    up = np.linspace(-0.25, 1, 300, endpoint=False)
    around = np.arange(len(up)) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - up**2)
    directions = np.column_stack([ring * np.cos(around), ring * np.sin(around), up])
    return mne.make_sphere_model(HEAD_CENTRE_M, HEAD_RADIUS_M), directions


@dataclass(frozen=True)
class Sphere:
    """A spherical head with ten coarse regions: no anatomy, and nothing to download."""

    label = "coarse regions of a spherical head, not of an anatomical atlas"

    def model(self, info: mne.Info, fitted: bool) -> tuple[mne.Forward, list[Region]]:
        conductor, directions = _spherical_head()
        points = {"rr": HEAD_CENTRE_M + CORTEX_RADIUS_M * directions, "nn": directions.copy()}
        space = mne.setup_volume_source_space(pos=points)
        forward = mne.make_forward_solution(info, None, space, conductor)
        regions: dict[str, Region] = {}
        for row, direction in enumerate(directions[forward["src"][0]["vertno"]]):
            name = region_towards(direction)
            regions.setdefault(name, Region(name, lobe_towards(direction), [])).points.append(row)
        return forward, sorted(regions.values())


@dataclass(frozen=True)
class Anatomy:
    """A FreeSurfer subject's folder, with a BEM solution and a coregistration in `bem/`."""

    folder: Path
    atlas: AtlasName
    content: str  # so that the cache notices a new coregistration

    @classmethod
    def at(cls, folder: Path, atlas: AtlasName) -> "Anatomy":
        needed = ["bem/*-bem-sol.fif", "bem/*-trans.fif"] + [
            part
            for side in ("lh", "rh")
            for part in (f"surf/{side}.white", f"label/{side}.{ANNOTATIONS[atlas]}.annot")
        ]
        if missing := [pattern for pattern in needed if not any(folder.glob(pattern))]:
            raise InputError(
                f"The anatomy in {folder} lacks {', '.join(missing)}. Name a FreeSurfer "
                "subject's folder that has them, or use --anatomy template or sphere."
            )
        files = [path for pattern in needed for path in sorted(folder.glob(pattern))]
        return cls(folder.resolve(), atlas, fingerprint(files))

    @property
    def label(self) -> str:
        atlas = "Desikan-Killiany" if self.atlas == "desikan" else "Destrieux"
        return f"the {atlas} regions of the anatomy {self.folder.name}"

    def model(self, info: mne.Info, fitted: bool) -> tuple[mne.Forward, list[Region]]:
        """A person's own anatomy is taken as it is. The template is `fitted` to their head."""
        where = {"subject": self.folder.name, "subjects_dir": self.folder.parent}
        bem = self.folder / "bem"
        ready = sorted([*bem.glob("*-ico-*-src.fif"), *bem.glob("*-oct-*-src.fif")])
        space = (
            mne.read_source_spaces(ready[0])
            if ready
            else mne.setup_source_space(**where, add_dist=False)
        )
        conductor = mne.read_bem_solution(min(bem.glob("*-bem-sol.fif")))
        is_template = fitted and self.folder.name == "fsaverage"
        trans, scale = fit_template(info, self.folder) if is_template else (None, 1)
        for surface in (*space, *conductor["surfs"]):
            surface["rr"] = scale * surface["rr"]  # the BEM's solution holds at any size
        trans = trans or min(bem.glob("*-trans.fif"))
        forward = mne.make_forward_solution(info, trans, space, conductor, mindist=5)
        left, right = (side["vertno"] for side in forward["src"])
        regions = []
        for label in mne.read_labels_from_annot(**where, parc=ANNOTATIONS[self.atlas]):
            vertices, first = (left, 0) if label.hemi == "lh" else (right, len(left))
            points = first + np.flatnonzero(np.isin(vertices, label.vertices))
            if len(points) and (lobe := lobe_of_label(label.name)) != UNPLACED:
                regions.append(Region(label.name, lobe, points.tolist()))
        return forward, regions


Head = Sphere | Anatomy


def choose_head(anatomy: str, atlas: AtlasName, notices: list[str]) -> Head:
    """`anatomy` is "sphere", "template" (MNE's fsaverage, fetched once) or a folder."""
    if anatomy == "sphere":
        return Sphere()
    if anatomy != "template":
        return Anatomy.at(Path(anatomy), atlas)
    try:
        return Anatomy.at(Path(mne.datasets.fetch_fsaverage(verbose="error")), atlas)
    except OSError:
        notices.append("MNE's template could not be fetched, so a spherical head stands in.")
        return Sphere()


def region_signals(
    cleaned: Cleaned, head: Head, inverse: InverseName
) -> tuple[Floats, list[Region]]:
    """(regions, times): the first principal component of each region's free dipoles.

    The inverse is linear, so it is folded into one filter a region, and the thousands of
    dipoles' time courses are never held.
    """
    if len(cleaned.channels) < FEWEST_SENSORS or np.isnan(cleaned.directions).any():
        raise InputError(
            f"Sources need at least {FEWEST_SENSORS} sensors, all with known positions. "
            "Use --space sensors."
        )
    info = cleaned.info
    unit = mne.EvokedArray(np.eye(len(info.ch_names)), info)
    if cleaned.kind == "eeg":
        unit.set_eeg_reference(projection=True)
    forward, regions = head.model(unit.info, fitted=cleaned.preset.revision > 1)
    operator = mne.minimum_norm.make_inverse_operator(
        unit.info, forward, mne.make_ad_hoc_cov(unit.info), loose=1.0, depth=None
    )
    method = {"sloreta": "sLORETA", "mne": "MNE"}[inverse]
    estimate = mne.minimum_norm.apply_inverse(
        unit, operator, 1 / SIGNAL_TO_NOISE**2, method, pick_ori="vector"
    )
    kernel = estimate.data[..., [info.ch_names.index(name) for name in cleaned.channels]]
    variances, axes = np.linalg.eigh(np.cov(cleaned.data))
    spread = axes * np.sqrt(variances.clip(min=0))
    filters, placed = [], []
    for region in regions:
        rows = kernel[region.points].reshape(-1, kernel.shape[-1])
        component = np.linalg.svd(rows @ spread, full_matrices=False).U[:, 0]
        filters.append(component @ rows / np.sqrt(len(region.points)))
        middle = forward["source_rr"][region.points].mean(axis=0) - HEAD_CENTRE_M
        placed.append(region._replace(direction=tuple(middle / np.linalg.norm(middle))))
    return np.array(filters) @ cleaned.data * cleaned.si_per_unit, placed
