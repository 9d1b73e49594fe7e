"""Band power and the alpha peak, by group."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.preprocessing import Preset, clean
from biomarkers.cohort.recordings import UNITS
from biomarkers.measures.bands import SIX_BANDS, below_nyquist
from biomarkers.measures.lobes import lobe_towards
from biomarkers.measures.spectra import band_power, peak_alpha_hz, welch
from biomarkers.studies.groups import PERSON, compare_groups

CURVE_HZ = np.arange(0.5, 75.1, 0.25)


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


def study_spectra(cohort: Cohort, preset: Preset) -> Spectra:
    shared = cohort.shared_channels(preset, fewest=0)
    results = cohort.measure(BandPowers(preset))
    shared_bands = min(len(result["bands"]) for result in results)
    power = pd.concat([_power_table(result, shared_bands) for result in results])

    curves, peaks = [], []
    directions: dict[str, Floats] = {}
    for result in results:
        channels = result["channels"]
        rows = np.isin(channels, shared) if np.isin(channels, shared).any() else slice(None)
        curves.append(result["density"][rows].mean(axis=0))
        peaks.append(result.entry.identity | {"peak_alpha_hz": peak_alpha_hz(CURVE_HZ, curves[-1])})
        directions |= dict(zip(channels.tolist(), result["directions"], strict=True))
    peak = pd.DataFrame(peaks)

    common = power[power["channel"].isin(shared)] if shared else power
    whole = common.groupby(["file", *PERSON, "band"], sort=False)[["absolute", "relative"]].mean()
    summary = pd.concat(
        [
            _long(whole.reset_index(), ["band"]),
            peak[PERSON].assign(band="alpha", measure="peak_hz", value=peak["peak_alpha_hz"]),
        ]
    )
    anova, tukey = compare_groups(summary, ["measure", "band"])
    channel_anova, channel_tukey = compare_groups(
        _long(power, ["band", "channel"]), ["measure", "band", "channel"]
    )
    alpha = power[(power["lobe"] == "occipital") & power["band"].str.endswith("alpha")]
    alpha = alpha.groupby(["file", *PERSON, "channel"])["absolute"].sum().groupby(PERSON).mean()
    tables = {
        "power": power,
        "whole_head": whole.reset_index(),
        "peak_alpha": peak,
        "anova": anova,
        "tukey": tukey,
        "channel_anova": channel_anova,
        "channel_tukey": channel_tukey,
    }
    return Spectra(
        tables,
        pd.DataFrame(curves, columns=CURVE_HZ).groupby([peak[key] for key in PERSON]).mean(),
        directions,
        UNITS[cohort.kind][0],
        alpha.groupby("group").mean().to_dict(),
    )
