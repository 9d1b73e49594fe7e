"""The wiring of a guided procedure: a session, and an operator in a window or a terminal."""

from bci.settings import Settings
from calibration.wizard.desk import Desk, UnfinishedError, next_seed
from calibration.wizard.simulated import SimulatedOperator
from console.commands.attending.operator import prepare
from console.live.procedure import Procedure, Result_co, session_for
from console.output import say
from console.terminal.wizard import require_terminal, terminal_operator
from devices.interrupts import ending_on_signals
from devices.simulated.session import SimulatedSession


def guide(
    procedure: Procedure[Result_co],
    settings: Settings,
    *,
    simulate: bool,
    headless: bool,
    sensors: bool = True,
) -> Result_co:
    """`simulate` opens no device, and together with `headless` asks nothing.

    A procedure without `sensors` has nobody in the chair.
    """
    person, headless = procedure.person, prepare(headless)
    day = next_seed(person)
    if not simulate:
        if headless:
            require_terminal()
        say("Looking for the devices ...")
    session = session_for(
        person, settings, simulate=simulate, watched=not headless, sensors=sensors
    )
    with session, ending_on_signals(session):
        try:
            if not headless:
                from console.app.pages.wizard import show_wizard

                title = procedure.title + (f" of {person.subject}" if sensors else "")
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
        finally:
            if session.gate.powered:  # after its last train, no page would tell of that
                session.raise_if_faulted()
