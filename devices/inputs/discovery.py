"""What is there to choose from. Each function may take a second or two."""

from contextlib import suppress
from typing import NamedTuple

from serial.tools import list_ports

from bci.base.wording import printable
from bci.errors import InputError
from bci.sensing.channels import label_channels
from bci.settings import Settings
from devices.inputs import boards
from devices.inputs.layouts import Layout
from devices.inputs.lsl_search import streams
from devices.inputs.lsl_signals import eeg_rank, layout_of
from devices.inputs.osc import OscSource

# The makers of the USB chips in a RehaMove3 (FTDI) and a P24 (STMicroelectronics).
STIMULATOR_VENDOR_IDS = (0x0403, 0x0483)


class Choice(NamedTuple):
    """A device in words, and the changes of settings, by section and name, that select it."""

    label: str
    changes: dict[str, dict[str, object]]


def eeg_streams(settings: Settings) -> list[Choice]:
    """The LSL streams that hold EEG."""
    return [
        Choice(
            f"{title}, {len(layout.labels)} channels at {layout.rate_hz:g} Hz",
            {"eeg": {"source": "lsl", "stream": layout.name}},
        )
        for title, layout in _layouts(settings)
        if eeg_rank(layout, "EEG") or eeg_rank(layout, settings.eeg.stream_type)
    ]


def skin_sources(settings: Settings) -> list[Choice]:
    """The LSL channels that hold skin conductance, and the OSC addresses that arrive meanwhile.

    OSC is left out while its port cannot be opened, as when a session is listening there.
    """
    heard: dict[str, tuple[float, str]] = {}
    try:
        with OscSource(settings.sc) as osc:
            layouts = _layouts(settings)
            heard = osc.heard
    except InputError:
        layouts = _layouts(settings)
    return [
        Choice(
            f"{title}, channel {printable(label_channels(layout.labels)[column])}",
            {"sc": {"source": "lsl", "stream": layout.name, "channel": str(column + 1)}},
        )
        for title, layout in layouts
        for column in layout.skin_columns()
    ] + [
        Choice(
            f"OSC {printable(address)}, now {printable(values)}",
            {"sc": {"source": "osc", "osc_address": address}},
        )
        for address, (_, values) in sorted(heard.items())
    ]


def eeg_boards() -> list[Choice]:
    """The amplifiers that BrainFlow knows, connected or not; none where it is not installed."""
    choices = []
    with suppress(InputError):
        for name, number in sorted(boards.board_ids().items()):
            if boards.brainflow().BoardShim.get_board_descr(number).get("eeg_channels"):
                changes: dict[str, object] = {"source": "brainflow", "board": name}
                choices.append(Choice(f"BrainFlow {name}", {"eeg": changes}))
    return choices


def serial_ports() -> list[Choice]:
    """This computer's serial ports, those that may be a stimulator first. None is opened."""
    ports = sorted(list_ports.comports(), key=lambda p: (p.vid not in STIMULATOR_VENDOR_IDS, p))
    return [
        Choice(
            port.device + ("" if port.description == "n/a" else f", {port.description}"),
            {"stimulator": {"port": port.device}},
        )
        for port in ports
    ]


def _layouts(settings: Settings) -> list[tuple[str, Layout]]:
    return sorted(
        (printable(layout.name) + (f" on {found.peer}" if found.peer else ""), layout)
        for found in streams(settings.lsl.peers)
        if (layout := layout_of(found))
    )
