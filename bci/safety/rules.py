"""The electrical rules. Each check passes a request as it is, or refuses it; none clips."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bci.errors import RefusedError
from bci.settings.limits import Limits
from bci.stimulation import Pulse, Train

AMPLITUDE_STEP_MA = 0.5
SHORTEST_WIDTH_US = 10
DUTY_WINDOW_S = 60.0


@dataclass(frozen=True)
class Allowance:
    """The strongest pulse that this person may get on each channel, and how often."""

    pulses: tuple[Pulse, ...]
    frequency_hz: float


def _at_most(what: str, value: float, limit: float, source: str) -> None:
    if not 0 < value <= limit:  # written so that NaN is refused too
        raise RefusedError(f"{what} is {value:.4g}, and {source} allows above 0 up to {limit:.4g}.")


def check_limits(train: Train, limits: Limits, electrode_area_cm2: float) -> None:
    """One train against the settings, which `Limits` itself holds under the fixed ceilings."""
    if not train.widths_us or not all(
        type(width_us) is int and width_us >= SHORTEST_WIDTH_US for width_us in train.widths_us
    ):
        raise RefusedError(f"Pulse widths must be whole microseconds from {SHORTEST_WIDTH_US} up.")
    pulse = train.strongest
    _at_most("The amplitude in mA", pulse.amplitude_ma, limits.amplitude_ma, "limits.amplitude_ma")
    if pulse.amplitude_ma % AMPLITUDE_STEP_MA:  # rounding later could cross a limit
        raise RefusedError(f"The amplitude must be a multiple of {AMPLITUDE_STEP_MA} mA.")
    _at_most("The width in us", pulse.width_us, limits.pulse_width_us, "limits.pulse_width_us")
    _at_most("The rate in Hz", train.frequency_hz, limits.frequency_hz, "limits.frequency_hz")
    _at_most("The train's length in s", train.duration_s, limits.train_s, "limits.train_s")
    _at_most(
        "The charge per phase in uC",
        pulse.charge_uc,
        limits.charge_per_phase_uc,
        "limits.charge_per_phase_uc",
    )
    rms_ma = pulse.amplitude_ma * math.sqrt(2 * pulse.width_us * 1e-6 * train.frequency_hz)
    _at_most(
        f"The rms current in mA/cm2 on {electrode_area_cm2:g} cm2",
        rms_ma / electrode_area_cm2,
        limits.current_density_ma_cm2,
        "limits.current_density_ma_cm2",
    )


def check_allowance(train: Train, allowance: Allowance) -> None:
    """One train against the person's calibrated values."""
    allowed = next((pulse for pulse in allowance.pulses if pulse.channel == train.channel), None)
    if allowed is None:
        raise RefusedError(f"Channel {train.channel} is not calibrated for this person.")
    source = "this person's calibration"
    _at_most("The amplitude in mA", train.amplitude_ma, allowed.amplitude_ma, source)
    _at_most("The width in us", train.strongest.width_us, allowed.width_us, source)
    _at_most("The rate in Hz", train.frequency_hz, allowance.frequency_hz, source)


def check_timing(
    start_s: float, end_s: float, earlier_s: Sequence[tuple[float, float]], limits: Limits
) -> None:
    """A train against the (start, end) of the earlier ones on its channel."""
    if any(start_s - end < limits.rest_s for _, end in earlier_s):
        raise RefusedError(f"The channel must rest for {limits.rest_s:g} s first (limits.rest_s).")
    # Of all the windows that this train adds to, the one that ends with it is the fullest.
    since_s = end_s - DUTY_WINDOW_S
    busy_s = end_s - start_s + sum(max(0, end - max(start, since_s)) for start, end in earlier_s)
    _at_most("The duty cycle", busy_s / DUTY_WINDOW_S, limits.duty_cycle, "limits.duty_cycle")


def check_dose(total_mc: float, limits: Limits) -> None:
    _at_most("The dose in mC with this train", total_mc, limits.dose_mc, "limits.dose_mc")
