"""Resting networks, at the sensors or at their sources."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from bci.errors import InputError
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort, Steps
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset, clean
from biomarkers.inference.clusters import neighbours_of, with_clusters
from biomarkers.inference.design import Design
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
from biomarkers.studies.graphs import (
    FEWEST_NODES,
    Networks,
    measure_equally,
    network_arrays,
    summarise_networks,
)
from biomarkers.studies.groups import by_person, compare_columns


class Sources(NamedTuple):
    anatomy: str  # sphere, template or a folder
    atlas: AtlasName = "desikan"
    inverse: InverseName = "sloreta"


@dataclass(frozen=True)
class Connectivity:
    """Networks over these channels, or over the regions of a head, from the first segments."""

    preset: Preset
    density: float
    most: int  # segments
    fewest: int = 1
    channels: tuple[str, ...] = ()
    head: Head | None = None
    inverse: InverseName = "sloreta"

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        cleaned = clean(raw, self.preset)
        segments, rate_hz = cleaned.segments()[: self.most], cleaned.rate_hz
        if (used := len(segments.starts)) < self.fewest:
            clean_s = used * self.preset.segment_s
            raise InputError(f"It has {clean_s:g} s of clean segments, less than --length-s.")
        if self.head:
            signals, regions = region_signals(cleaned, self.head, self.inverse)
            nodes, lobes = [region.name for region in regions], [region.lobe for region in regions]
            places = np.array([region.direction for region in regions])
        else:
            cleaned.pick(self.channels)
            signals, nodes, places = cleaned.data, cleaned.channels, cleaned.directions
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
            used=np.array(used),
            places=places,
            bands=np.array([band.name for band in bands]),
            power=band_power(*welch(segments.of(signals), rate_hz), bands).mean(axis=0),
            **network_arrays(matrices, nodes, lobes, self.density),
        )


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    preset: Preset
    density: float
    design: Design = field(default_factory=Design)
    length_s: float | None = None  # of each file; by default what the shortest one has


def _summarise(cohort: Cohort, request: Request, steps: Callable[[int, int], Steps]) -> Networks:
    """`steps` is given the most and the fewest segments that a file may give."""
    segment_s = request.preset.segment_s
    if request.length_s is not None and request.length_s < segment_s:
        raise InputError(f"--length-s must hold a segment of {segment_s:g} s. Raise it.")
    whole = [header.duration_s for header in cohort.headers.values()]
    length_s = request.length_s or min((s for s in whole if s >= segment_s), default=segment_s)
    most = int(length_s / segment_s + 1e-6)
    count = measure_equally(cohort, lambda n: steps(n, n if request.length_s else 1), most)
    usual = np.median([result.log.segments for result in cohort.results])
    if count < usual / 2 and not request.length_s:
        shortest = min(cohort.results, key=lambda result: result.log.segments).entry.file
        cohort.notices.append(
            f"{shortest} limits every file to {count * segment_s:g} s, where the median file has "
            f"{usual * segment_s:g} s. --length-s takes more, and leaves shorter files out."
        )
    basis = f"its first {count * segment_s:g} s of clean segments"
    return summarise_networks(cohort.results, request.design, basis)


def study_sensors(cohort: Cohort, request: Request) -> Networks:
    channels = cohort.shared_channels(request.preset, FEWEST_NODES)
    step = partial(Connectivity, request.preset, request.density, channels=channels)
    return _summarise(cohort, request, step)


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


def study_sources(cohort: Cohort, request: Request, sources: Sources) -> tuple[Networks, str]:
    """Also returns what the nodes are, in words."""
    heads = heads_of(cohort, sources)
    # The inverse needs every electrode, and takes their average as its reference.
    preset = request.preset.model_copy(update={"reference": "average"})
    step = partial(Connectivity, preset, request.density, inverse=sources.inverse)

    def steps(most: int, fewest: int) -> Steps:
        return {entry: step(most, fewest, head=head) for entry, head in heads.items()}

    networks = _summarise(cohort, request, steps)
    labels = {head.label for head in heads.values()}
    label = labels.pop() if len(labels) == 1 else "the regions of each person's own anatomy"
    return replace(networks, tables=networks.tables | _region_tables(cohort, request.design)), label


def _region_tables(cohort: Cohort, design: Design) -> dict[str, pd.DataFrame]:
    """Each region's band power, and the tests of its logarithm."""
    power = pd.concat(
        pd.DataFrame(
            result.entry.identity
            | {"region": result["nodes"].repeat(len(result["bands"]))}
            | {"band": np.tile(result["bands"], len(result["nodes"]))}
            | {"power": result["power"].ravel()}
        )
        for result in cohort.results
    )
    logged = power.assign(measure="log10_power", value=np.log10(power["power"]))
    wide, first = by_person(logged, ["measure", "band", "region"]), cohort.results[0]
    anova, tukey = compare_columns(wide, design)
    neighbours = neighbours_of(dict(zip(first["nodes"].tolist(), first["places"], strict=True)))
    anova, clusters = with_clusters(anova, wide, design, neighbours)
    tables = {"power": power, "anova": anova, "tukey": tukey, "clusters": clusters}
    return {f"region_{name}": table for name, table in tables.items()}
