"""Each way in which a train can be ended, and how the bench check brings it about."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bci.records.bench import Finding
from bci.stimulation import Train
from devices.session import Session
from devices.stimulators.process.parent import GateProcess

FREEZE_S = 0.8
OFF_WITHIN_S = 1.0


class Stop(NamedTuple):
    name: str
    text: str  # what is to happen in mid-train
    cause: str = ""  # a word of the cause that the gate must give
    act: Callable[[Session], None] | None = None  # None where it takes the operator's hands


class Ending(NamedTuple):
    """How a train ended."""

    cause: str  # the gate's; "" if the train ran out
    as_meant: bool  # in mid-train, and by the stop that was being tried
    off_s: float  # from then until the device confirmed that its voltage is off


def judge(stop: Stop, ending: Ending, train: Train) -> Finding:
    found, off_ms = partial(Finding.of, stop.name), ending.off_s * 1000
    if stop is LEAD and not ending.cause:  # Hasomed hints that under 15 mA it may go unseen
        return found("noted", f"No electrode error came at {train.amplitude_ma:g} mA.")
    if not ending.as_meant:
        return found("failed", f"This stop did not end the train. {ending.cause}".strip())
    if stop is CABLE:
        return found("passed", "The program saw the stimulator go, and sent no more.")
    if ending.off_s > OFF_WITHIN_S:
        return found("failed", f"The high voltage was not off within {OFF_WITHIN_S:g} s.")
    text = f"The stimulator confirmed its voltage off after {off_ms:.0f} ms."
    return found("passed", text, off_ms=off_ms)


def _freeze(session: Session) -> None:
    """Hold up the thread that gives the gate's process its signs of life."""

    def sleep_once() -> str:
        session.watchdog = earlier
        time.sleep(FREEZE_S)
        return ""

    earlier, session.watchdog = session.watchdog, sleep_once


def _vanish(session: Session) -> None:
    """When a program is killed, its pipe closes, and that is all that the gate's process sees."""
    assert isinstance(session.gate, GateProcess) and session.gate.process.stdin
    session.gate.process.stdin.close()


def _kill_gate(session: Session) -> None:
    assert isinstance(session.gate, GateProcess)
    session.gate.process.kill()


OPERATOR = Stop("STOP", "Press STOP, or any key.", "STOP")
PARTICIPANT = Stop(
    "Participant's stop", "Press a controller button or a key in the beach.", "participant"
)
CABLE = Stop("USB cable", "Pull the stimulator's USB cable.", "cable")
LEAD = Stop("Loose electrode", "Unplug that channel's lead, holding it by its plug.", "electrode")
INTERRUPT = Stop("Ending the program", "Press Ctrl-C in the terminal, or close the window.")
STOPS = (
    OPERATOR,
    PARTICIPANT,
    Stop("Frozen program", "The program freezes itself for a moment.", "froze", _freeze),
    Stop("Killed program", "The program cuts itself off, as if it were killed.", "", _vanish),
    Stop("Killed gate", "The process that times the pulses is killed.", "", _kill_gate),
    LEAD,
    CABLE,
)
