"""Band power, the alpha peak and the aperiodic slope, by group."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from bci.base.wording import listing
from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.preprocessing import Preset, clean
from biomarkers.cohort.recordings import UNITS
from biomarkers.inference.clusters import neighbours_of, with_clusters
from biomarkers.inference.design import Design
from biomarkers.measures.bands import LOW_GAMMA, SIX_BANDS, below_nyquist
from biomarkers.measures.lobes import lobe_towards
from biomarkers.measures.spectra import Aperiodic, band_power, fit_aperiodic, peak_alpha_hz, welch
from biomarkers.studies.groups import PERSON, by_person, compare_groups

CURVE_HZ = np.arange(0.5, 75.1, 0.25)
RHYTHMS = SIX_BANDS[:-1]  # gamma reaches beyond the fit
POOR_FIT = 0.9  # an R² under this is named in a notice


@dataclass(frozen=True)
class BandPowers:
    """`power` is (segments, channels, bands), and `density` (channels, `CURVE_HZ`)."""

    preset: Preset

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        cleaned = clean(raw, self.preset)
        bands = below_nyquist(SIX_BANDS, cleaned.rate_hz, cleaned.log.notices)
        hz, density = welch(cleaned.segments().of(), cleaned.rate_hz)
        return cleaned.measured(
            bands=np.array([band.name for band in bands]),
            power=band_power(hz, density, bands),
            low_gamma=band_power(hz, density, [LOW_GAMMA]),
            density=np.array(
                [np.interp(CURVE_HZ, hz, row, right=np.nan) for row in density.mean(0)]
            ),
        )


@dataclass(frozen=True)
class Spectra:
    tables: dict[str, pd.DataFrame]
    curves: pd.DataFrame  # a row for each person and group, a column for each of `CURVE_HZ`
    directions: dict[str, Floats]
    unit: str
    # By group: absolute power from 8 to 13 Hz, averaged over the occipital channels.
    occipital_alpha: dict[str, float]


def _power_table(result: Result, shared_bands: int) -> pd.DataFrame:
    power = result["power"].mean(axis=0)
    # Shares of the bands that all files have, or a slow file's would all look larger.
    relative = power / power[:, :shared_bands].sum(axis=1, keepdims=True)
    channels, bands = result["channels"], result["bands"]
    lobes = [lobe_towards(direction) for direction in result["directions"]]
    columns = {
        "channel": channels.repeat(len(bands)),
        "lobe": np.repeat(lobes, len(bands)),
        "band": np.tile(bands, len(channels)),
        "absolute": power.ravel(),
        "relative": relative.ravel(),
    }
    return pd.DataFrame(result.entry.identity | columns)


def _long(power: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Absolute power is skewed, so it is its logarithm that is tested."""
    logged = power.assign(log10_power=np.log10(power["absolute"]), relative_power=power["relative"])
    return logged.melt([*PERSON, *keys], ["log10_power", "relative_power"], "measure")


def _shape(curve: Floats) -> dict[tuple[str, str], float]:
    """The alpha peak, the aperiodic line and the rhythms above it, by band and measure."""
    peak_hz, line = peak_alpha_hz(CURVE_HZ, curve), fit_aperiodic(CURVE_HZ, curve)
    return {
        ("alpha", "peak_hz"): peak_hz,
        ("alpha", "log10_peak_power"): float(np.log10(np.interp(peak_hz, CURVE_HZ, curve))),
        **{("aperiodic", name): value for name, value in line._asdict().items()},
        **{(band.name, "periodic_power"): line.above(CURVE_HZ, curve, band) for band in RHYTHMS},
    }


def study_spectra(cohort: Cohort, preset: Preset, design: Design | None = None) -> Spectra:
    design = design or Design()
    shared = cohort.shared_channels(preset, fewest=0)
    results = cohort.measure(BandPowers(preset))
    shared_bands = min(len(result["bands"]) for result in results)
    power = pd.concat([_power_table(result, shared_bands) for result in results])

    curves = []
    directions: dict[str, Floats] = {}
    for result in results:
        channels = result["channels"]
        rows = np.isin(channels, shared) if np.isin(channels, shared).any() else slice(None)
        curves.append(result["density"][rows].mean(axis=0))
        directions |= dict(zip(channels.tolist(), result["directions"], strict=True))
    files = pd.DataFrame(result.entry.identity for result in results)
    shapes = pd.DataFrame(map(_shape, curves))
    peak = files.assign(
        peak_alpha_hz=shapes["alpha", "peak_hz"],
        peak_power=10 ** shapes["alpha", "log10_peak_power"],
    )
    aperiodic = files.assign(
        **{name: shapes["aperiodic", name] for name in Aperiodic._fields},
        **{f"periodic_{band.name}": shapes[band.name, "periodic_power"] for band in RHYTHMS},
    )
    if poor := files["file"][~(aperiodic["r_squared"] >= POOR_FIT)].tolist():
        cohort.notices.append(f"specparam fits poorly (R² under {POOR_FIT}): {listing(poor, 3)}.")

    common = power[power["channel"].isin(shared)] if shared else power
    whole = common.groupby(["file", *PERSON, "band"], sort=False)[["absolute", "relative"]].mean()
    summary = [_long(whole.reset_index(), ["band"])] + [
        files.assign(band=band, measure=measure, value=values)
        for (band, measure), values in shapes.items()
        if measure != "r_squared"
    ]
    anova, tukey = compare_groups(pd.concat(summary), ["measure", "band"], design)
    by_channel = by_person(_long(common, ["band", "channel"]), ["measure", "band", "channel"])
    channel_anova, channel_tukey = compare_groups(
        _long(power, ["band", "channel"]), ["measure", "band", "channel"], design
    )
    neighbours = neighbours_of({name: directions[name] for name in common["channel"].unique()})
    channel_anova, clusters = with_clusters(channel_anova, by_channel, design, neighbours)
    alpha = power[(power["lobe"] == "occipital") & power["band"].str.endswith("alpha")]
    alpha = alpha.groupby(["file", *PERSON, "channel"])["absolute"].sum().groupby(PERSON).mean()
    tables = {
        "power": power,
        "whole_head": whole.reset_index(),
        "peak_alpha": peak,
        "aperiodic": aperiodic,
        "anova": anova,
        "tukey": tukey,
        "channel_anova": channel_anova,
        "channel_tukey": channel_tukey,
        "channel_clusters": clusters,
    }
    return Spectra(
        tables,
        pd.DataFrame(curves, columns=CURVE_HZ).groupby([peak[key] for key in PERSON]).mean(),
        directions,
        UNITS[cohort.kind][0],
        alpha.groupby("group").mean().to_dict(),
    )
