"""The wiring of a guided procedure: a session, and an operator in a window or a terminal."""

import math
from typing import Protocol, TypeVar

from bci.records.people import Person
from bci.settings import Settings
from calibration.wizard.desk import Desk, UnfinishedError, next_seed
from calibration.wizard.simulated import SimulatedOperator
from console.commands.attending.operator import prepare
from console.output import say
from console.terminal.wizard import require_terminal, terminal_operator
from devices.interrupts import ending_on_signals
from devices.rig import open_session
from devices.session import Session
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession

REHEARSAL_SPEED = 8.0  # of simulated time, in a window
Result_co = TypeVar("Result_co", covariant=True)


class Procedure(Protocol[Result_co]):
    title: str
    person: Person

    def __call__(self, desk: Desk) -> Result_co: ...


def guide(
    procedure: Procedure[Result_co],
    settings: Settings,
    *,
    simulate: bool,
    headless: bool,
    sensors: bool = True,
) -> Result_co:
    """`simulate` opens no device, and together with `headless` asks nothing."""
    person, headless = procedure.person, prepare(headless)
    day = next_seed(person)  # or a resumed simulation would record the same samples again
    session: Session
    if simulate:
        speed = math.inf if headless else REHEARSAL_SPEED
        session = SimulatedSession(settings, SimulatedPerson(day=day), speed)
    else:
        if headless:
            require_terminal()
        say("Looking for the devices ...")
        session = open_session(settings, eeg=sensors, sc=sensors, outside_markers=False)
    with session, ending_on_signals(session):
        try:
            if not headless:
                from console.app.pages.wizard import show_wizard

                title = f"{procedure.title} of {person.subject}"
                return show_wizard(
                    title, session, lambda operator: procedure(Desk(session, person, operator))
                )
            if isinstance(session, SimulatedSession):
                return procedure(Desk(session, person, SimulatedOperator(session, day, say)))
            with terminal_operator(session) as operator:
                return procedure(Desk(session, person, operator))
        except UnfinishedError:
            session.raise_if_faulted()
            raise
