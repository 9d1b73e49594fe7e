"""Responses to rare tones: the P300, and the networks that Li et al. (2023) build from them."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
import pandas as pd

from bci.base.wording import listing
from bci.errors import InputError
from bci.sensing.channels import canonical
from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.preprocessing import Preset
from biomarkers.cohort.recordings import UNITS
from biomarkers.inference.design import Design
from biomarkers.measures.bands import below_nyquist
from biomarkers.measures.epochs import BANDS, P300_MS, cut_epochs, in_window, p300
from biomarkers.measures.lobes import lobe_towards
from biomarkers.studies.graphs import (
    FEWEST_NODES,
    Networks,
    measure_equally,
    network_arrays,
    summarise_networks,
)
from biomarkers.studies.groups import PERSON, compare_groups

TIMES_MS = np.arange(-200.0, 800, 4)  # one axis for files of any rate
TONES = ("standard", "deviant")
# Where to read the P300, best first; E62 is Pz on EGI's net, and the last pair is a Muse's.
_SITES = (("Pz",), ("E62",), ("CPz",), ("P3", "P4"), ("Cz",), ("TP9", "TP10"))


@dataclass(frozen=True)
class Responses:
    """`erp` is (tones, channels, `TIMES_MS`). The networks are the first deviants'."""

    preset: Preset
    channels: tuple[str, ...]
    markers: tuple[str, str]  # standard, deviant
    density: float
    most: int  # deviants for the networks

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        epochs = cut_epochs(raw, self.preset, self.channels, self.markers)
        cleaned, voltages = epochs.cleaned, epochs.voltages()
        means = [voltages[epochs.labels == marker].mean(axis=0) for marker in self.markers]
        erp = [[np.interp(TIMES_MS, epochs.times_ms, row) for row in mean] for mean in means]
        arrays = {}
        if len(self.channels) >= FEWEST_NODES:
            matrices = {
                ("pli", band.name): epochs.pli(band, self.markers[1])[: self.most].mean(axis=0)
                for band in below_nyquist(BANDS, cleaned.rate_hz, cleaned.log.notices)
            }
            lobes = [lobe_towards(direction) for direction in cleaned.directions]
            arrays = network_arrays(matrices, self.channels, lobes, self.density)
        counts = np.array([np.sum(epochs.labels == marker) for marker in self.markers])
        used = np.array(min(counts[1], self.most) if arrays else 0)
        return cleaned.measured(erp=np.array(erp), epochs=counts, used=used, **arrays)


@dataclass(frozen=True)
class Oddball:
    tables: dict[str, pd.DataFrame]
    networks: Networks | None  # None with under three channels
    site: tuple[str, ...]
    unit: str
    amplitude: float  # this and the latency are of the mean over all people
    latency_ms: float
    scalp: dict[str, Floats]  # by group: each channel's mean difference in the window
    directions: dict[str, Floats]
    window_ms: tuple[float, float]


def require_markers(cohort: Cohort, wanted: Sequence[str], mend: str) -> None:
    """The cohort must have been opened `with_markers`."""
    for entry, header in cohort.headers.items():
        if missing := [text for text in wanted if text not in header.markers]:
            raise InputError(
                f"{entry.file} has no marker {listing(missing)}. It has: "
                f"{listing(header.markers)}. {mend}"
            )


def _site(cohort: Cohort, channels: Sequence[str], asked: Sequence[str]) -> tuple[str, ...]:
    site = tuple(map(canonical, asked))
    cohort.require_channels(site, "Choose another --channel.")
    for candidate in [site] if site else _SITES:
        if set(candidate) <= set(channels):
            return candidate
    raise InputError(
        f"Name the channel for the P300 with --channel. Apart from the reference, "
        f"all files have: {listing(channels, 70)}."
    )


def _pooled(results: Sequence[Result]) -> tuple[Floats, Floats]:
    """One person's runs, with every epoch weighing the same."""
    counts = np.array([result["epochs"] for result in results])
    total = sum(r["erp"] * count[:, None, None] for r, count in zip(results, counts, strict=True))
    return total / counts.sum(axis=0)[:, None, None], counts.sum(axis=0)


def study_oddball(
    cohort: Cohort,
    preset: Preset,
    markers: tuple[str, str],
    asked: Sequence[str],
    density: float,
    design: Design | None = None,
    window_ms: tuple[float, float] = P300_MS,
) -> Oddball:
    if not 0 <= window_ms[0] <= window_ms[1] - 10 <= 790:
        raise InputError("--window-ms takes a start and an end from 0 to 800, 10 ms or more apart.")
    if markers[0] == markers[1]:
        raise InputError("--standard and --deviant name the same marker. Give each its own.")
    require_markers(cohort, markers, "Name the tones with --standard and --deviant.")
    channels = cohort.shared_channels(preset)
    site = _site(cohort, channels, asked)
    step = partial(Responses, preset, channels, markers, density)
    deviants = measure_equally(cohort, step, most=sys.maxsize)
    results, design = cohort.results, design or Design()

    runs: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        runs.setdefault((result.entry.subject, result.entry.group), []).append(result)
    waves, peaks = [], []
    sums: dict[str, Floats] = {}
    for (subject, group), own in runs.items():
        erp, counts = _pooled(own)
        sums[group] = sums.get(group, 0) + erp[1] - erp[0]
        standard, deviant = erp[:, np.isin(channels, site)].mean(axis=1)
        wave = {"standard": standard, "deviant": deviant, "difference": deviant - standard}
        waves.append(pd.DataFrame({"subject": subject, "group": group, "time_ms": TIMES_MS} | wave))
        peaks.append((subject, group, *counts, *p300(TIMES_MS, deviant - standard, window_ms)))
    erps = pd.concat(waves)
    people = pd.DataFrame(
        peaks, columns=[*PERSON, "standards", "deviants", "amplitude", "latency_ms"]
    )
    edge = (people["latency_ms"] < window_ms[0] + 4) | (people["latency_ms"] > window_ms[1] - 4)
    if edge.any():
        who = listing(people["subject"][edge].unique())
        cohort.notices.append(f"No P300 peak for {who}: the largest value is at the window's edge.")

    anova, tukey = compare_groups(
        people.melt(PERSON, ["amplitude", "latency_ms"], "measure"), ["measure"], design
    )
    grand = erps.groupby(["time_ms", "subject"])["difference"].mean().groupby("time_ms").mean()
    amplitude, latency_ms = p300(TIMES_MS, grand.to_numpy(), window_ms)
    sizes, window = people["group"].value_counts(), in_window(TIMES_MS, window_ms)
    basis = f"its first {deviants} clean deviants"
    networks = summarise_networks(results, design, basis) if len(channels) >= FEWEST_NODES else None
    tables = {"erp": erps, "p300": people, "p300_anova": anova, "p300_tukey": tukey}
    return Oddball(
        tables | (networks.tables if networks else {}),
        networks,
        site,
        UNITS[cohort.kind][0],
        amplitude,
        latency_ms,
        {group: sums[group][:, window].mean(axis=1) / sizes[group] for group in sorted(sums)},
        dict(zip(channels, results[0]["directions"], strict=True)),
        window_ms,
    )
