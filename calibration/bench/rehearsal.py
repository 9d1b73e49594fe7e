"""The bench check on a twin, with an operator who pulls its cable when told to."""

from collections.abc import Callable

from bci.records.bench import BenchReport
from bci.settings import Settings
from calibration.bench.procedure import TRAIN_S, Bench
from calibration.bench.stops import CABLE, LEAD, OPERATOR, PARTICIPANT
from calibration.wizard.desk import Desk
from calibration.wizard.pages import Page
from devices.interrupts import ending_on_signals
from devices.lsl_library import now_s
from devices.rig import open_session
from devices.session import Session
from devices.simulated.rig import private_settings
from devices.simulated.stimulator import StimulatorTwin, TwinServer, twin_for


def rehearse(
    settings: Settings, say: Callable[[str], None], train_s: float = TRAIN_S
) -> BenchReport:
    """It opens no real port, and no run on one will name its report."""
    settings, twin = private_settings(settings), twin_for(settings.stimulator.kind, now_s)
    bench = Bench(settings, train_s=train_s)
    with (
        TwinServer(twin, int(settings.stimulator.port.rpartition(":")[2])),
        open_session(settings, eeg=False, sc=False, outside_markers=False) as session,
        ending_on_signals(session),
    ):
        return bench(Desk(session, bench.person, BenchHand(session, twin, say)))


class BenchHand:
    """An `Operator` who has no oscilloscope, and goes on after a check that failed."""

    def __init__(self, session: Session, twin: StimulatorTwin, say: Callable[[str], None]) -> None:
        self._session, self._twin, self._say, self._page = session, twin, say, Page("")

    def show(self, page: Page) -> None:
        if page.title != self._page.title:
            self._say(f"{page.title} ...")
        self._page = page
        if page.topic == "plug in":
            self._twin.trouble = None
        elif page.topic == "stop now":
            self._act(page.title)

    def _act(self, name: str) -> None:
        if name == OPERATOR.name:
            self._session.stop()
        elif name == PARTICIPANT.name:
            self._session.on_scene_stop("the simulated participant pressed their stop")
        elif name in (CABLE.name, LEAD.name):
            self._twin.trouble = "unplugged" if name == CABLE.name else "electrode error"

    def answer(self) -> str | None:
        return next(choice.key for choice in self._page.choices if choice.key in "wsc")

    def stop_requested(self) -> bool:
        return False
