"""A guided procedure, and the session that it runs in."""

import math
from typing import Protocol, TypeVar

from bci.records.people import Person
from bci.settings import Settings
from calibration.wizard.desk import Desk, next_seed
from devices.rig import open_session
from devices.session import Session
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession
from devices.vr.bridge import VrBridge

REHEARSAL_SPEED = 8.0  # of simulated time, while somebody watches
Result_co = TypeVar("Result_co", covariant=True)


class Procedure(Protocol[Result_co]):
    title: str
    person: Person

    def __call__(self, desk: Desk) -> Result_co: ...


def session_for(
    person: Person,
    settings: Settings,
    *,
    simulate: bool,
    watched: bool = True,
    sensors: bool = True,
    scene: VrBridge | None = None,
) -> Session:
    """`simulate` opens no device, and runs faster than the clock."""
    if not simulate:
        return open_session(settings, eeg=sensors, sc=sensors, outside_markers=False, scene=scene)
    day = next_seed(person)  # or a resumed simulation would record the same samples again
    speed = REHEARSAL_SPEED if watched else math.inf
    return SimulatedSession(settings, SimulatedPerson(day=day), speed, scene)
