"""Which lobe a sensor, a source or an atlas region belongs to."""

import re
from collections.abc import Sequence

import numpy as np

from bci.signals import Floats

UNPLACED = "unplaced"

# The middle of each right-hand region, seen from the centre of the head: right, front, up.
_MIDDLES = {
    "frontal": (0.38, 0.80, 0.40),
    "central": (0.42, 0.00, 0.88),
    "parietal": (0.42, -0.62, 0.66),
    "temporal": (1.00, -0.05, -0.12),
    "occipital": (0.30, -0.93, 0.00),
}

# Desikan-Killiany and Destrieux names. The first match wins.
_ATLAS_LOBES = {
    "cingulate": "cingul|pericallosal",
    "insula": "insul|_ins_",
    "central": "central",
    "parietal": "pariet|precuneus|supramarginal|jensen|lat_fis-post",
    "occipital": "occipital|cuneus|calcarine|lingual|s_oc_|transv_post",
    "temporal": "temp|bankssts|fusiform|entorhinal|parahip|transv_ant",
    "frontal": "front|pars|orbital|rectus|subcallosal|lat_fis-ant",
}


def region_towards(direction: Floats) -> str:
    """One of ten coarse regions, such as "left parietal"."""
    if np.isnan(direction).any():
        return UNPLACED
    middles = np.array(list(_MIDDLES.values()))
    nearness = middles @ [abs(direction[0]), *direction[1:]] / np.linalg.norm(middles, axis=1)
    return f"{'left' if direction[0] < 0 else 'right'} {list(_MIDDLES)[nearness.argmax()]}"


def lobe_towards(direction: Floats) -> str:
    """As in the resting-EEG paper, only the temporal lobes are told apart by side."""
    region = region_towards(direction)
    return region if region.endswith("temporal") else region.split()[-1]


def lobe_of_label(name: str) -> str:
    """For a FreeSurfer label such as "precuneus-lh"; the medial wall is `UNPLACED`."""
    matches = (lobe for lobe, words in _ATLAS_LOBES.items() if re.search(words, name.lower()))
    lobe = next(matches, UNPLACED)
    return f"{'left' if name.endswith('-lh') else 'right'} {lobe}" if lobe == "temporal" else lobe


def sum_by_lobe(matrix: Floats, lobes: Sequence[str]) -> tuple[list[str], Floats, Floats]:
    """The lobes' names, and for each two lobes the sum and the mean of the edges between them.

    A lobe with one node has no edge within it: its mean is NaN.
    """
    names = sorted(set(lobes))
    members = np.equal.outer(names, lobes).astype(float)
    pairs = 1 - np.eye(len(matrix))
    # Within a lobe every edge is met from both ends.
    twice = 1 + np.eye(len(names))
    sums = members @ (matrix * pairs) @ members.T / twice
    counts = members @ pairs @ members.T / twice
    return names, sums, sums / np.where(counts > 0, counts, np.nan)
