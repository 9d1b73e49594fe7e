"""The driver that `stimulator.kind` names: one of ours, or one that another package offers."""

from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points

from bci.errors import InputError
from bci.settings.outputs import StimulatorSettings
from bci.stimulation import Stimulator
from devices.stimulators.sciencemode.frames import Frame

GROUP = "pain_bci.stimulators"
# Each is a function of the settings and of `on_frame`, which it may ignore. It opens nothing yet.
DRIVERS = {
    "rehamove3": "devices.stimulators.rehamove3.driver:on_serial_port",
    "p24": "devices.stimulators.p24.driver:on_serial_port",
}


def find_driver(kind: str) -> EntryPoint:
    """It imports no driver."""
    if kind in DRIVERS:
        return EntryPoint(kind, DRIVERS[kind], GROUP)
    offered = entry_points(group=GROUP)
    if kind not in offered.names:
        known = ", ".join(sorted({*DRIVERS, *offered.names}))
        raise InputError(f"stimulator.kind is {kind!r}, which has no driver. Choose from: {known}.")
    return offered[kind]


def driver_for(settings: StimulatorSettings, on_frame: Callable[[Frame, bool], None]) -> Stimulator:
    driver: Stimulator = find_driver(settings.kind).load()(settings, on_frame)
    return driver
