"""Resting networks, at the sensors or at their sources."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from bci.errors import InputError
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset, clean
from biomarkers.measures.bands import GAMMA, SIX_BANDS, THETA, analytic, below_nyquist
from biomarkers.measures.coupling import modulation_index, pli_across_windows
from biomarkers.measures.lobes import lobe_towards
from biomarkers.measures.sources import (
    FEWEST_SENSORS,
    AtlasName,
    Head,
    InverseName,
    choose_head,
    region_signals,
)
from biomarkers.measures.spectra import band_power, welch
from biomarkers.studies.graphs import FEWEST_NODES, Networks, network_arrays, summarise_networks


class Sources(NamedTuple):
    anatomy: str  # sphere, template or a folder
    atlas: AtlasName = "desikan"
    inverse: InverseName = "sloreta"


@dataclass(frozen=True)
class Connectivity:
    """Networks over these channels, or over the regions of a head."""

    preset: Preset
    density: float
    channels: tuple[str, ...] = ()
    head: Head | None = None
    inverse: InverseName = "sloreta"

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        cleaned = clean(raw, self.preset)
        segments, rate_hz = cleaned.segments(), cleaned.rate_hz
        if self.head:
            signals, regions = region_signals(cleaned, self.head, self.inverse)
            nodes, lobes = [region.name for region in regions], [region.lobe for region in regions]
        else:
            cleaned.pick(self.channels)
            signals, nodes = cleaned.data, cleaned.channels
            lobes = [lobe_towards(direction) for direction in cleaned.directions]
        bands = below_nyquist(SIX_BANDS, rate_hz, cleaned.log.notices)
        matrices = {
            (method, band.name): matrix
            for method, stack in pli_across_windows(segments.of(signals), rate_hz, bands).items()
            for band, matrix in zip(bands, stack, strict=True)
        }
        if GAMMA in bands:
            slow, fast = (segments.of(analytic(signals, rate_hz, band)) for band in (THETA, GAMMA))
            matrices["pac", "theta_gamma"] = modulation_index(slow, fast)
        return cleaned.measured(
            bands=np.array([band.name for band in bands]),
            power=band_power(*welch(segments.of(signals), rate_hz), bands).mean(axis=0),
            **network_arrays(matrices, nodes, lobes, self.density),
        )


def _summarise(cohort: Cohort) -> Networks:
    counts = [result.log.segments for result in cohort.results]
    if max(counts) > 1.5 * min(counts):
        cohort.notices.append(
            f"The files have from {min(counts)} to {max(counts)} segments. Less data raises "
            "PLI, wPLI and coupling, so check that the groups' recordings are alike in length."
        )
    return summarise_networks(cohort.results)


def study_sensors(cohort: Cohort, preset: Preset, density: float) -> Networks:
    cohort.measure(Connectivity(preset, density, cohort.shared_channels(preset, FEWEST_NODES)))
    return _summarise(cohort)


def heads_of(cohort: Cohort, sources: Sources) -> dict[Entry, Head]:
    """A manifest's `anatomy` column, where it is filled, overrides the one for all."""
    for entry, header in cohort.headers.items():
        if len(header.channels) < FEWEST_SENSORS:
            raise InputError(
                f"{entry.file} has {len(header.channels)} channels, and sources need "
                f"{FEWEST_SENSORS}. Use --space sensors."
            )
    chosen = {
        entry: str(entry.folder / own) if (own := entry.cells.get("anatomy")) else sources.anatomy
        for entry in cohort.headers
    }
    heads = {
        name: choose_head(name, sources.atlas, cohort.notices) for name in set(chosen.values())
    }
    if len({type(head) for head in heads.values()}) > 1:
        raise InputError(
            "Some files have an anatomy and others a spherical head, so their regions differ. "
            "Fill the manifest's anatomy column, or name a folder with --anatomy."
        )
    return {entry: heads[name] for entry, name in chosen.items()}


def study_sources(
    cohort: Cohort, preset: Preset, density: float, sources: Sources
) -> tuple[Networks, str]:
    """Also returns what the nodes are, in words."""
    heads = heads_of(cohort, sources)
    # The inverse needs every electrode, and takes their average as its reference.
    preset = preset.model_copy(update={"reference": "average"})
    steps = {
        entry: Connectivity(preset, density, head=head, inverse=sources.inverse)
        for entry, head in heads.items()
    }
    power = pd.concat(
        pd.DataFrame(
            result.entry.identity
            | {"region": result["nodes"].repeat(len(result["bands"]))}
            | {"band": np.tile(result["bands"], len(result["nodes"]))}
            | {"power": result["power"].ravel()}
        )
        for result in cohort.measure(steps)
    )
    networks = _summarise(cohort)
    labels = {head.label for head in heads.values()}
    label = labels.pop() if len(labels) == 1 else "the regions of each person's own anatomy"
    return replace(networks, tables=networks.tables | {"region_power": power}), label
