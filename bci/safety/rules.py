"""The electrical rules. Each check passes a request as it is, or refuses it; none clips."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bci.errors import RefusedError
from bci.settings.limits import Limits
from bci.stimulation import SHORTEST_WIDTH_US, Health, Pulse, Train, channel_name

AMPLITUDE_STEP_MA = 0.5
DUTY_WINDOW_S = 60.0


@dataclass(frozen=True)
class Allowance:
    """The strongest pulse that this person may get on each channel, and how often."""

    pulses: tuple[Pulse, ...]
    frequency_hz: float

    def on(self, channel: int) -> Pulse | None:
        return next((pulse for pulse in self.pulses if pulse.channel == channel), None)

    def lowered(self, pulse: Pulse) -> Pulse:
        """A pulse held to this allowance, if that names its channel."""
        return pulse.within(self.on(pulse.channel) or pulse)


def _at_most(what: str, value: float, limit: float, source: str) -> None:
    if not 0 < value <= limit:  # written so that NaN is refused too
        raise RefusedError(f"{what} is {value:.4g}, and {source} allows above 0 up to {limit:.4g}.")


def check_form(amplitude_ma: float, widths_us: Sequence[int]) -> None:
    """Only what the device gives exactly, since rounding later could cross a limit."""
    if not widths_us or not all(type(us) is int and us >= SHORTEST_WIDTH_US for us in widths_us):
        raise RefusedError(f"Pulse widths must be whole microseconds from {SHORTEST_WIDTH_US} up.")
    if not amplitude_ma > 0 or amplitude_ma % AMPLITUDE_STEP_MA:
        raise RefusedError(f"The amplitude must be a multiple of {AMPLITUDE_STEP_MA} mA, above 0.")


def check_limits(train: Train, limits: Limits, electrode_area_cm2: float) -> None:
    """One train against the settings, which `Limits` itself holds under the fixed ceilings."""
    _at_most("The amplitude in mA", train.amplitude_ma, limits.amplitude_ma, "limits.amplitude_ma")
    check_form(train.amplitude_ma, train.widths_us)
    pulse = train.strongest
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
    if (allowed := allowance.on(train.channel)) is None:
        name = channel_name(train.channel).capitalize()
        raise RefusedError(f"{name} is not calibrated for this person.")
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


def check_line(frequency_hz: float, health: Health) -> None:
    """A pulse rate against the stimulator's line, which would thin out a faster train."""
    if frequency_hz > health.highest_rate_hz:
        raise RefusedError(
            f"The stimulator takes {health.round_trip_s * 1000:.0f} ms to answer, so pulses would "
            f"be lost at {frequency_hz:g} Hz. Set its USB port's latency timer to 1 ms (on "
            "Windows: Device Manager, Port Settings, Advanced), and close other programs."
        )


def check_dose(total_mc: float, limits: Limits) -> None:
    _at_most("The dose in mC with this train", total_mc, limits.dose_mc, "limits.dose_mc")
