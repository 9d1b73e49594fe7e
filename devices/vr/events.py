"""The scene's events on the wire: OSC messages and LSL markers, as in docs/reference/vr.md."""

import socket
from contextlib import suppress

from pythonosc.osc_message_builder import build_msg

from devices.lsl_library import lsl, open_outlet

ADDRESS_ROOT = "/pain-bci/v1"
MARKER_STREAM = "pain-bci VR"


def source_id(osc_port: int) -> str:
    """It lets a listener pick the stream up again in the next run."""
    return f"pain-bci-vr-{osc_port}"


class EventOutlets:
    """Sends each event both ways, whether or not anyone listens."""

    def __init__(self, osc_port: int) -> None:
        pylsl = lsl()
        info = pylsl.StreamInfo(
            MARKER_STREAM, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id(osc_port)
        )
        self._markers = open_outlet(info)
        self._osc_address = ("127.0.0.1", osc_port)
        self._osc = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._osc.setblocking(False)

    def send(self, name: str, time_s: float, *arguments: int | float | str) -> None:
        address = f"{ADDRESS_ROOT}/{name}"
        with suppress(OSError):  # Nobody listens, or the listener is behind.
            self._osc.sendto(build_msg(address, list(arguments)).dgram, self._osc_address)
        self._markers.push_sample([" ".join([address, *map(str, arguments)])], time_s)

    def close(self) -> None:
        self._osc.close()
        del self._markers  # pylsl closes an outlet when the last reference goes.
