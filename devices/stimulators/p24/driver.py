"""What sets the P24 apart: eight channels on two connectors, one voltage, and no battery."""

from collections.abc import Callable
from functools import partial

from bci.settings.outputs import StimulatorSettings
from bci.stimulation import Identity
from devices.stimulators.sciencemode.commands import TWIN_ID, Command
from devices.stimulators.sciencemode.driver import ScienceMode
from devices.stimulators.sciencemode.frames import Frame
from devices.stimulators.sciencemode.port import SerialPort


class P24(ScienceMode):
    CHANNELS = 8

    def _identify(self) -> Identity:
        device_id = self._ask(Command.GET_DEVICE_ID, reply_bytes=10)[:10]
        # A RehaMove3 refuses this, and so never gets a pulse for a channel that it lacks.
        firmware = self._ask(Command.GET_EXTENDED_VERSION, reply_bytes=3)[:3]
        name, version = device_id.decode("ascii", "replace"), ".".join(map(str, firmware))
        return Identity(f"P24 {name}, firmware {version}", device_id == TWIN_ID)

    def _init_payload(self) -> bytes:
        return b"\0"  # the standard 150 V, and no measurement


def on_serial_port(settings: StimulatorSettings, on_frame: Callable[[Frame, bool], None]) -> P24:
    return P24(partial(SerialPort, settings.port), on_frame, settings)
