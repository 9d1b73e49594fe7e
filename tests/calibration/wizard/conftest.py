from types import SimpleNamespace

import pytest

from bci.records.people import Person
from bci.settings import Settings
from calibration.wizard import calibration, ramps, validation
from calibration.wizard.desk import Desk
from calibration.wizard.simulated import SimulatedOperator
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession


class Scripted(SimulatedOperator):
    """`choose(page)` may answer in the simulated operator's place, and `stop()` presses STOP."""

    def __init__(self, session, choose):
        super().__init__(session, 0)
        self.pages, self.choose, self.stop = [], choose, lambda: False

    def show(self, page):
        super().show(page)
        self.pages.append(page)

    def answer(self):
        key = self.choose(self.pages[-1]) or super().answer()
        assert key in [choice.key for choice in self.pages[-1].choices]
        return key

    def stop_requested(self):
        return self.stop()


@pytest.fixture
def short(monkeypatch):
    """Fewer steps and trials; the commands' tests run the whole protocol."""
    monkeypatch.setattr(ramps, "REPEATS", 1)
    monkeypatch.setattr(ramps, "TRAIN_S", 0.1)
    monkeypatch.setattr(ramps, "AMPLITUDES_MA", [4.0, 7.0])
    monkeypatch.setattr(ramps, "WIDTHS_US", [160, 260, 400, 440])
    monkeypatch.setitem(calibration.TRIALS, "healthy", 3)
    monkeypatch.setattr(validation, "STIMULI", {"pain": 2, "nonpain": 1})


@pytest.fixture
def sit(tmp_path):
    """A new sitting of a simulated person."""

    def sit_down(choose=lambda page: None, subject="P01", **settings):
        session = SimulatedSession(Settings(**settings), SimulatedPerson(rate_hz=125))
        person, operator = Person.at(tmp_path, subject), Scripted(session, choose)
        desk = Desk(session, person, operator)
        return SimpleNamespace(
            desk=desk, session=session, twin=session.twin, person=person, operator=operator
        )

    return sit_down
