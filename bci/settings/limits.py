"""The electrical limits. Each default is the fixed ceiling, so a setting can only tighten it."""

from typing import Any

from pydantic import Field

from bci.base.storage import Frozen


def _at_most(ceiling: float, description: str) -> Any:
    return Field(ceiling, gt=0, le=ceiling, description=description)


class Limits(Frozen):
    """What the gate allows. The defaults are the ceilings: they can only be tightened."""

    amplitude_ma: float = _at_most(40, "Peak current.")
    pulse_width_us: float = _at_most(500, "Width of one phase.")
    frequency_hz: float = _at_most(100, "Pulses a second on one channel.")
    charge_per_phase_uc: float = _at_most(15, "Amplitude times width.")
    current_density_ma_cm2: float = _at_most(2, "Rms current over the electrode's area.")
    train_s: float = _at_most(10, "Length of one train.")
    rest_s: float = Field(1, ge=1, description="Least time between trains; can only be raised.")
    duty_cycle: float = _at_most(0.6, "Share of any 60 s that trains may fill.")
    dose_mc: float = _at_most(1000, "Charge of all leading phases in one run, on all channels.")
