"""A file's numbers in microvolts and microsiemens: by the stated unit, or the only one that fits.

A unit that the user gives is obeyed. One that is taken on trust must give plausible values.
"""

import re
from collections.abc import Sequence

import numpy as np

from bci.base.wording import printable
from bci.errors import InputError
from bci.formats.streams import Stream
from bci.sensing import units
from bci.sensing.units import KILOOHMS_IN, MICROSIEMENS_IN, MICROVOLTS_IN, known_unit
from bci.signals import Samples

USUAL_UV = (2, 200)  # an inferred unit must give more than merely plausible EEG
USUAL_MOST_US = 40  # above this, numbers without a unit are as likely to be kilo-ohms
DRY_US = 0.01
_COUNTS = re.compile(r"(?i).*(count|raw|adc|lsb|bits?\b|digit).*")
_BLANK = re.compile(r"(?i)\W*(n\W?a|none|unknown|no.?units?)?\W*")


def scale_eeg(
    samples: Samples, stream: Stream, columns: Sequence[int], setting: str, warnings: list[str]
) -> None:
    """In place."""
    stated = [_stated(stream, column, MICROVOLTS_IN) for column in columns]
    read_as = [units.eeg_unit(next(iter(each), ""), setting) for each in stated]
    usual = max(read_as, key=read_as.count)
    _multiply(samples, [MICROVOLTS_IN[unit] for unit in read_as])
    column = columns[read_as.index(usual)]
    own = stream.units[column]
    doubt = units.implausible_eeg(samples, usual)
    if setting != "auto":
        warnings += filter(None, [doubt])
    elif not known_unit(own) and not _BLANK.fullmatch(own):
        cause = f"The EEG's unit is {printable(own)!r}, which is no voltage"
        if doubt:
            raise InputError(f"{cause}. Export it in microvolts, or state a unit with --eeg-unit.")
        warnings.append(f"{cause}. It was read as microvolts: check that, or give --eeg-unit.")
    elif doubt:
        fitting = [
            unit
            for unit in MICROVOLTS_IN
            for scaled in units.fitting_eeg_units(samples) or ()
            if np.isclose(MICROVOLTS_IN[unit], MICROVOLTS_IN[scaled] * MICROVOLTS_IN[usual])
        ]
        listed = [unit for unit in stated[columns.index(column)] if unit in fitting]
        # Large numbers without a unit are more often a converter's counts than nanovolts.
        inferred = [] if known_unit(own) or "nV" in fitting else fitting
        spread_uv = (units.eeg_spread(samples) or 0) / MICROVOLTS_IN[usual]
        inferred = [u for u in inferred if USUAL_UV[0] < spread_uv * MICROVOLTS_IN[u] < USUAL_UV[1]]
        if len(chosen := listed or inferred) != 1:
            raise InputError(doubt)
        _multiply(samples, [MICROVOLTS_IN[chosen[0]] / MICROVOLTS_IN[usual]])
        warnings.append(_inferred("EEG", chosen[0], "eeg"))


def scale_sc(
    values: Samples, stream: Stream, column: int, setting: str, warnings: list[str]
) -> Samples:
    label, own = stream.channels[column], stream.units[column]
    label = label or (stream.name if len(stream.channels) == 1 else "")
    stated = _stated(stream, column, MICROSIEMENS_IN | KILOOHMS_IN)
    read_as = units.sc_unit(next(iter(stated), ""), setting, label)
    fitting = units.fitting_sc_units(values)
    if setting == "auto" and fitting is not None and not (stated and read_as in fitting):
        if listed := [unit for unit in stated if unit in fitting]:
            read_as = listed[0]
            warnings.append(_inferred("skin conductance", read_as, "sc"))
        elif known_unit(own) not in stated:
            read_as = _infer_sc(values, label, own, fitting, warnings) or read_as
    if read_as != "uS":
        with np.errstate(all="ignore"):
            values = units.to_microsiemens(values, read_as, "auto").astype(np.float32)
    if doubt := units.implausible_sc(values, read_as):
        # Wearables on dry skin read this low, in the unit that they state.
        is_dry = stated[:1] == [read_as] == ["uS"] and DRY_US < (units.skin_level(values) or 0) < 1
        if setting == "auto" and not is_dry:
            raise InputError(doubt)
        warnings.append(doubt)
    elif (values < 0).sum() > len(values) / 10:
        warnings.append("The skin conductance is often below 0, so its level was filtered out.")
    return values


def _infer_sc(
    values: Samples, label: str, own: str, fitting: list[str], warnings: list[str]
) -> str | None:
    """The unit of a channel that states no conductance and no resistance, if only one fits."""
    level = units.skin_level(values) or 0.0
    cause = f"The unit of {printable(label) or 'the skin conductance'} is {printable(own)!r}"
    is_foreign = not _BLANK.fullmatch(own)
    if _COUNTS.fullmatch(own) or (is_foreign and not {"uS", "S"} & set(fitting)):
        raise InputError(
            f"{cause}: raw values near {level:.3g}, which only the device's own formula can turn "
            "into microsiemens. Export it in microsiemens, or state a unit with --sc-unit."
        )
    if units.sc_unit("", "auto", label) in KILOOHMS_IN:
        if len(ohms := [unit for unit in fitting if unit in KILOOHMS_IN]) > 1:
            raise InputError(
                f"{printable(label)} is a resistance near {level:.3g}, and both "
                f"{' and '.join(ohms)} fit. State its unit with --sc-unit (sc.unit)."
            )
        fitting = ohms
    elif "uS" in fitting:
        if is_foreign:
            warnings.append(f"{cause}. It was read as microsiemens: check that, or give --sc-unit.")
        elif level > USUAL_MOST_US:
            warnings.append(
                f"The skin conductance states no unit, and {level:.3g} is high for microsiemens. "
                "If it is a resistance in kilo-ohms, give --sc-unit kOhm."
            )
        return "uS"
    elif fitting != ["S"]:
        return None
    warnings += [_inferred("skin conductance", unit, "sc") for unit in fitting]
    return next(iter(fitting), None)


def _stated(stream: Stream, column: int, among: dict[str, float]) -> list[str]:
    """The file's own unit, then that of a channels table."""
    named = map(known_unit, (stream.units[column], stream.listed_units.get(column, "")))
    return [unit for unit in named if unit in among]


def _inferred(what: str, unit: str, section: str) -> str:
    return (
        f"The {what} was read as {units.NAMES[unit]}, the only unit that fits its values. "
        f"To confirm that, give --{section}-unit {unit}."
    )


def _multiply(samples: Samples, factors: Sequence[float]) -> None:
    if set(factors) != {1}:
        with np.errstate(all="ignore"):
            samples *= np.array(factors)
