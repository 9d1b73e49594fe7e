"""What can be measured of the computer and the stimulator's line with no current flowing."""

import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from bci.errors import RefusedError
from bci.records.bench import Finding
from bci.safety import rules
from bci.stimulation import Health

COARSEST_SLEEP_S = 0.005  # half a period at 100 Hz, after which the gate leaves a pulse out


def round_trip(health: Health, frequency_hz: float) -> Finding:
    figures = {"round_trip_ms": health.round_trip_s * 1000}
    try:
        rules.check_line(frequency_hz, health)
    except RefusedError as refusal:
        return Finding.of("Round trip", "failed", str(refusal), **figures)
    if not health.round_trip_s:
        return Finding.of("Round trip", "noted", "This driver does not measure it.")
    text = (
        f"The stimulator answers in {figures['round_trip_ms']:.1f} ms, "
        f"which carries trains of up to {health.highest_rate_hz:.0f} Hz."
    )
    return Finding.of("Round trip", "passed", text, **figures)


def latency_timer(port: str) -> Finding:
    """A slow timer is only noted, since the round trip shows whether it costs pulses."""
    name = "USB latency timer"
    if (timer_ms := _latency_timer_ms(port)) is None:
        text = "The system shows none for this port, so go by the round trip."
        return Finding.of(name, "noted", text)
    figures = {"latency_timer_ms": float(timer_ms)}
    if timer_ms <= 1:
        return Finding.of(name, "passed", f"It is {timer_ms} ms.", **figures)
    text = (
        f"It is {timer_ms} ms, and the maker advises 1 ms. "
        "On Windows, set it in Device Manager, Port Settings, Advanced."
    )
    return Finding.of(name, "noted", text, **figures)


def timer_resolution() -> Finding:
    """The gate sleeps from one pulse to the next, so it is as punctual as a short sleep."""
    slept_s = []
    for _ in range(200):
        start_s = time.perf_counter()
        time.sleep(0.001)
        slept_s.append(time.perf_counter() - start_s)
    median_ms, p99_ms = 1000 * np.percentile(slept_s, (50, 99))
    is_fine = median_ms < 1000 * COARSEST_SLEEP_S
    text = f"A sleep of 1 ms takes {median_ms:.1f} ms, and 99 in 100 take under {p99_ms:.1f} ms."
    mend = " Close other programs, use mains power, and switch power saving off."
    return Finding(
        name="Timer resolution",
        outcome="passed" if is_fine else "failed",
        text=text if is_fine else text + mend,
        figures={"sleep_median_ms": median_ms, "sleep_p99_ms": p99_ms},
    )


if sys.platform == "win32":
    import winreg

    def _latency_timer_ms(port: str) -> int | None:
        """FTDI's driver keeps it in the registry, beside the port's name."""
        root, bus = winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Enum\FTDIBUS"
        with suppress(OSError), winreg.OpenKey(root, bus) as bridges:
            for index in count():  # until `EnumKey` runs out
                place = rf"{winreg.EnumKey(bridges, index)}\0000\Device Parameters"
                with suppress(OSError), winreg.OpenKey(bridges, place) as key:
                    if winreg.QueryValueEx(key, "PortName")[0].upper() == port.upper():
                        return int(winreg.QueryValueEx(key, "LatencyTimer")[0])
        return None

else:
    USB_SERIAL = Path("/sys/bus/usb-serial/devices")

    def _latency_timer_ms(port: str) -> int | None:
        """Linux shows it as a file. macOS does not show it."""
        with suppress(OSError, ValueError):
            return int((USB_SERIAL / Path(port).resolve().name / "latency_timer").read_bytes())
        return None
