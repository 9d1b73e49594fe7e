"""What sets the RehaMove3 apart: its name, its battery and its choice of voltage."""

from collections.abc import Callable
from functools import partial

from bci.settings.outputs import StimulatorSettings
from bci.stimulation import Identity
from devices.stimulators.sciencemode.commands import TWIN_ID, Command
from devices.stimulators.sciencemode.driver import ScienceMode
from devices.stimulators.sciencemode.frames import Frame
from devices.stimulators.sciencemode.port import SerialPort

LOW_BATTERY_PERCENT = 11  # the vendor's "very low"
VOLTAGE_CODES = {30: 2, 60: 3, 90: 4, 120: 5, 150: 6}


class RehaMove3(ScienceMode):
    def _identify(self) -> Identity:
        device_id = self._ask(Command.GET_DEVICE_ID, reply_bytes=10)[:10]
        name = device_id.decode("ascii", "replace")
        description = f"RehaMove3 {name}, battery {self._battery_percent()}%"
        return Identity(description, device_id == TWIN_ID)

    def _init_payload(self) -> bytes:
        return bytes((2 * VOLTAGE_CODES[self._settings.voltage_v],))

    def _warnings(self) -> tuple[str, ...]:
        if (percent := self._battery_percent()) < LOW_BATTERY_PERCENT:
            return (f"The stimulator's battery is at {percent}%, and may not last. Charge it.",)
        return ()

    def _battery_percent(self) -> int:
        return self._ask(Command.GET_BATTERY_STATUS, reply_bytes=1)[0]


def on_serial_port(
    settings: StimulatorSettings, on_frame: Callable[[Frame, bool], None]
) -> RehaMove3:
    return RehaMove3(partial(SerialPort, settings.port), on_frame, settings)
