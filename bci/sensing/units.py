"""From whatever a source states to microvolts and microsiemens."""

import re

import numpy as np
from numpy.typing import ArrayLike

from bci.sensing.vocabulary import RESISTANCE, words
from bci.signals import Floats, Samples

MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
MICROSIEMENS_IN = {"S": 1e6, "mS": 1e3, "uS": 1.0, "nS": 1e-3}
KILOOHMS_IN = {"Ohm": 1e-3, "kOhm": 1.0, "MOhm": 1e3}

# Wide enough for any real signal, and narrow enough to catch a factor of 1000.
PLAUSIBLE_UV = (0.3, 2000.0)  # standard deviation within a short stretch
PLAUSIBLE_US = (0.05, 100.0)  # level
TYPICAL_UV = 20.0

_SPELLINGS = {
    "micro|[µμ\ufffd]|î¼": "u", "â": "", "milli": "m", "nano": "n", "kil(o(?!hm))?": "k",
    "mega?": "m",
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


def sc_unit(stated_unit: str, setting: str, label: str = "") -> str:
    """The setting, else the stated unit, else kilo-ohms for a resistance, else microsiemens."""
    unit = known_unit(stated_unit if setting == "auto" else setting)
    if unit and unit not in MICROVOLTS_IN:
        return unit
    return "kOhm" if RESISTANCE.search(words(label)) else "uS"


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


def fitting_eeg_units(stored: ArrayLike) -> list[str] | None:
    """The units in which numbers, shaped (n, channels), look like EEG, the likeliest first.

    None where all channels are flat or NaN, which says nothing about the unit.
    """
    if (spread := eeg_spread(np.asarray(stored))) is None:
        return None
    spreads_uv = {unit: spread * factor for unit, factor in MICROVOLTS_IN.items()}
    fitting = (u for u, uv in spreads_uv.items() if PLAUSIBLE_UV[0] <= uv <= PLAUSIBLE_UV[1])
    return sorted(fitting, key=lambda unit: abs(np.log(spreads_uv[unit] / TYPICAL_UV)))


def fitting_sc_units(stored: ArrayLike) -> list[str] | None:
    """The units in which numbers look like skin conductance. None where all are 0 or NaN."""
    if (level := skin_level(stored)) is None:
        return None
    return [
        unit
        for unit in ("uS", "S", "kOhm", "nS", "Ohm", "mS", "MOhm")
        if PLAUSIBLE_US[0] <= float(to_microsiemens(level, unit, "auto")) <= PLAUSIBLE_US[1]
    ]


def skin_level(values: ArrayLike) -> float | None:
    """The median size of the values that are neither 0 nor NaN."""
    numbers = np.ravel(values)
    numbers = numbers[:: max(1, len(numbers) // 10_000)]
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    return float(np.median(np.abs(numbers, dtype=np.float64))) if len(numbers) else None


def implausible_eeg(samples_uv: ArrayLike, read_as: str = "uV") -> str | None:
    """Why EEG, shaped (n, channels) and scaled from `read_as`, looks mis-scaled; else None."""
    spread_uv = eeg_spread(np.asarray(samples_uv))
    if spread_uv is None or PLAUSIBLE_UV[0] <= spread_uv <= PLAUSIBLE_UV[1]:
        return None
    stored = spread_uv / MICROVOLTS_IN[read_as]
    return (
        f"Read as {read_as}, the EEG varies by {spread_uv:.3g} uV, where 5 to 100 uV is usual. "
        + _mend("eeg", (fitting_eeg_units([[-stored], [stored]]) or [])[:1])
    )


def implausible_sc(samples_us: ArrayLike, read_as: str = "uS") -> str | None:
    """Why skin conductance, scaled from `read_as`, looks mis-scaled; else None."""
    level_us = skin_level(samples_us)
    if level_us is None or PLAUSIBLE_US[0] <= level_us <= PLAUSIBLE_US[1]:
        return None
    if read_as in MICROSIEMENS_IN:
        stored = level_us / MICROSIEMENS_IN[read_as]
    else:
        stored = 1e3 / level_us / KILOOHMS_IN[read_as]
    # Devices hardly use these two, which would fit the readings of a dry electrode.
    fitting = [unit for unit in fitting_sc_units(stored) or () if unit not in ("mS", "MOhm")]
    return (
        f"Read as {read_as}, the skin conductance is {level_us:.3g} uS, where 1 to 40 uS is usual. "
        + _mend("sc", fitting)
    )


NAMES = {
    "V": "volts", "mV": "millivolts", "uV": "microvolts", "nV": "nanovolts", "S": "siemens",
    "mS": "millisiemens", "uS": "microsiemens", "nS": "nanosiemens", "Ohm": "ohms",
    "kOhm": "kilo-ohms", "MOhm": "mega-ohms",
}  # fmt: skip


def _mend(section: str, fitting: list[str]) -> str:
    if not fitting:
        return f"No unit fits such values: check the electrodes, the gain and {section}.unit."
    likely, *others = fitting
    also = " or ".join(f"{NAMES[unit]} ({unit})" for unit in others)
    return (
        f'The values are probably {NAMES[likely]}: set {section}.unit = "{likely}" '
        f"(for a file, --{section}-unit {likely}). "
        + (f"They could also be {also}, or a converter's raw counts. " if others else "")
        + "If the unit is right, check the electrodes."
    )


def eeg_spread(
    samples: Floats | Samples, stretch: int = 250, most_stretches: int = 200
) -> float | None:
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
