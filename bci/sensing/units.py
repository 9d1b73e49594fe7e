"""From whatever a source states to microvolts and microsiemens."""

import re

import numpy as np
from numpy.typing import ArrayLike

from bci.signals import Floats

MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
MICROSIEMENS_IN = {"S": 1e6, "mS": 1e3, "uS": 1.0, "nS": 1e-3}
KILOOHMS_IN = {"Ohm": 1e-3, "kOhm": 1.0, "MOhm": 1e3}

# Wide enough for any real signal, and narrow enough to catch a factor of 1000.
PLAUSIBLE_UV = (0.3, 2000.0)  # standard deviation within a short stretch
PLAUSIBLE_US = (0.05, 100.0)  # level
TYPICAL_UV = 20.0

_SPELLINGS = {
    "micro|[µμ]": "u", "milli": "m", "nano": "n", "kilo": "k", "mega": "m",
    "volts?": "v", "siemens|mhos?": "s", "ohms|ω": "ohm", r"[\W_]": "",
}  # fmt: skip


def known_unit(stated_unit: str) -> str | None:
    """Our spelling of a unit: `microvolts` and `µV` give `uV`."""
    text = stated_unit.lower()
    for pattern, short in _SPELLINGS.items():
        text = re.sub(pattern, short, text)
    units = (*MICROVOLTS_IN, *MICROSIEMENS_IN, *KILOOHMS_IN)
    return next((unit for unit in units if unit.lower() == text), None)


def is_conductance(stated_unit: str) -> bool:
    """Whether a unit alone shows skin conductance: `mS` does, and `ms` is a time."""
    return known_unit(stated_unit) in MICROSIEMENS_IN and not re.fullmatch(
        r"[muµμn]?s", stated_unit.strip()
    )


def eeg_unit(stated_unit: str, setting: str) -> str:
    """The setting, else the stated unit, else microvolts."""
    unit = known_unit(stated_unit if setting == "auto" else setting)
    return unit if unit in MICROVOLTS_IN else "uV"


def sc_unit(stated_unit: str, setting: str) -> str:
    """The setting, else the stated unit, else microsiemens."""
    unit = known_unit(stated_unit if setting == "auto" else setting)
    return unit if unit and unit not in MICROVOLTS_IN else "uS"


def to_microvolts(stated_unit: str, setting: str) -> float:
    """The factor that turns the source's values into microvolts."""
    return MICROVOLTS_IN[eeg_unit(stated_unit, setting)]


def to_microsiemens(values: ArrayLike, stated_unit: str, setting: str) -> Floats:
    """Conductances or resistances as microsiemens. A resistance of 0 or less gives NaN."""
    unit = sc_unit(stated_unit, setting)
    numbers = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):
        if unit in MICROSIEMENS_IN:
            return numbers * MICROSIEMENS_IN[unit]
        return np.where(numbers > 0, 1e3 / (numbers * KILOOHMS_IN[unit]), np.nan)


def implausible_eeg(samples_uv: ArrayLike, read_as: str = "uV") -> str | None:
    """Why EEG, shaped (n, channels) and scaled from `read_as`, looks mis-scaled; else None.

    Flat and NaN channels say nothing about the unit, so they pass.
    """
    spread_uv = _spread(np.asarray(samples_uv))
    if spread_uv is None or PLAUSIBLE_UV[0] <= spread_uv <= PLAUSIBLE_UV[1]:
        return None
    stored = spread_uv / MICROVOLTS_IN[read_as]
    likely = min(MICROVOLTS_IN, key=lambda u: abs(np.log(stored * MICROVOLTS_IN[u] / TYPICAL_UV)))
    fits = PLAUSIBLE_UV[0] <= stored * MICROVOLTS_IN[likely] <= PLAUSIBLE_UV[1]
    return (
        f"Read as {read_as}, the EEG varies by {spread_uv:.3g} uV, where 5 to 100 uV is usual. "
        + _mend("eeg", likely if fits else None)
    )


def implausible_sc(samples_us: ArrayLike, read_as: str = "uS") -> str | None:
    """Why skin conductance, scaled from `read_as`, looks mis-scaled; else None."""
    values = np.ravel(samples_us)
    values = values[:: max(1, len(values) // 10_000)]
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return None
    level_us = float(np.median(np.abs(values, dtype=np.float64)))
    if PLAUSIBLE_US[0] <= level_us <= PLAUSIBLE_US[1]:
        return None
    if read_as in MICROSIEMENS_IN:
        stored = level_us / MICROSIEMENS_IN[read_as]
    else:
        stored = 1e3 / level_us / KILOOHMS_IN[read_as]
    fitting = (
        unit
        for unit in ("uS", "S", "kOhm", "Ohm")
        if PLAUSIBLE_US[0] <= float(to_microsiemens(stored, unit, "auto")) <= PLAUSIBLE_US[1]
    )
    return (
        f"Read as {read_as}, the skin conductance is {level_us:.3g} uS, where 1 to 40 uS is usual. "
        + _mend("sc", next(fitting, None))
    )


_NAMES = {
    "V": "volts", "mV": "millivolts", "uV": "microvolts", "nV": "nanovolts",
    "S": "siemens", "uS": "microsiemens", "kOhm": "kilo-ohms", "Ohm": "ohms",
}  # fmt: skip


def _mend(section: str, likely: str | None) -> str:
    if likely is None:
        return f"No unit fits such values: check the electrodes, the gain and {section}.unit."
    return (
        f'The values are probably {_NAMES[likely]}: set {section}.unit = "{likely}" '
        f"(for a file, --{section}-unit {likely}). If the unit is right, check the electrodes."
    )


def _spread(samples: Floats, stretch: int = 250, most_stretches: int = 200) -> float | None:
    """The median standard deviation of short stretches, which offset and drift hardly move."""
    if len(samples) < 2:
        return None
    stretch = min(stretch, len(samples))
    count = min(most_stretches, len(samples) // stretch)
    starts = np.linspace(0, len(samples) - stretch, count).astype(int)
    with np.errstate(all="ignore"):
        pieces = (samples[start : start + stretch].astype(np.float64) for start in starts)
        spreads = np.array([(piece - piece[0]).std(axis=0) for piece in pieces])
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if len(spreads) else None
