from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import Qt, QTimer

from bci.records.people import Person
from bci.settings import Settings
from calibration.wizard import ramps
from calibration.wizard.calibration import Calibration
from calibration.wizard.desk import Desk, UnfinishedError
from calibration.wizard.pages import Choice, Page
from console.app.application import start_qt
from console.app.pages.wizard import WindowOperator, WizardView, show_wizard
from console.app.parts import question as question_module
from console.app.parts.question import Question
from console.app.shell import Shell
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession

PATIENCE_MS = 30_000


@pytest.fixture
def session(qapp):
    start_qt()
    with SimulatedSession(Settings(), SimulatedPerson(rate_hz=125), speed=2) as session:
        yield session


@pytest.fixture
def stimulating(qtbot, session, tmp_path, monkeypatch):
    """A calibration, clicked through to its first train, which is a long one."""
    monkeypatch.setattr(question_module, "DEAF_S", 0)
    monkeypatch.setattr(ramps, "TRAIN_S", 10.0)
    operator, person = WindowOperator(session), Person.at(tmp_path, "P01")
    window, view = Shell(), WizardView("Calibration", operator)
    window.put(view)

    def question():
        qtbot.waitUntil(lambda: view.question.asking, timeout=PATIENCE_MS)
        return view.question

    with ThreadPoolExecutor(1) as thread, window.opened():
        outcome = thread.submit(Calibration(person, None), Desk(session, person, operator))
        try:
            for key in "hnnnnnnccc":
                qtbot.mouseClick(question().buttons[key], Qt.MouseButton.LeftButton)
            assert question().reading.text() == "1 mA, 200 µs"
            qtbot.keyClick(window.inner, Qt.Key.Key_Return)
            assert view.question.asking
            qtbot.keyClick(window.inner, "u")
            qtbot.waitUntil(lambda: "STIMULATING" in window.banner.word.text(), timeout=PATIENCE_MS)
            yield SimpleNamespace(window=window, outcome=outcome, question=question)
        finally:
            session.ending = session.ending or "the test ended"


@pytest.mark.parametrize("how", [Qt.Key.Key_Space, Qt.Key.Key_U, "button"])
def test_any_key_and_the_button_stop_a_train(qtbot, session, stimulating, how):
    window = stimulating.window
    if how == "button":
        qtbot.mouseClick(window.stop_button, Qt.MouseButton.LeftButton)
    else:
        qtbot.keyClick(window.inner, how)
    pulses = session.twin.pulse_count
    assert stimulating.question().title.text() == "Stopped"
    assert "DISARMED" in window.banner.word.text()
    assert session.twin.pulse_count <= pulses + 1 < 500
    assert not session.twin.powered


def test_closing_the_window_stops_and_ends(session, stimulating):
    stimulating.window.close()
    with pytest.raises(UnfinishedError, match="the window was closed"):
        stimulating.outcome.result(30)
    assert not session.twin.powered
    assert session.recorder is None


def test_the_window_closes_with_the_result_of_its_script(session):
    assert show_wizard("Calibration", session, lambda operator: 7) == 7


def test_a_signal_closes_the_window(session, tmp_path):
    def script(operator):
        Desk(session, Person.at(tmp_path, "P01"), operator).ask(Page("?", "", (Choice("c", ""),)))

    QTimer.singleShot(0, lambda: setattr(session, "ending", "SIGHUP was received"))
    with pytest.raises(UnfinishedError, match="SIGHUP"):
        show_wizard("Calibration", session, script)


def test_a_double_click_answers_one_question_and_ten_is_not_one(qtbot, session, monkeypatch):
    answers = []
    view = Question(lambda page, key: answers.append(key))
    qtbot.addWidget(view)
    view.show_page(Page("<b>Rating</b>", "", tuple(Choice(str(n), str(n)) for n in range(11))))
    monkeypatch.setattr(question_module, "DEAF_S", 3600)
    view.buttons["3"].click()
    monkeypatch.setattr(question_module, "DEAF_S", 0)
    for key in "10\r5\r":
        view.take_key(key)
    assert answers == ["10"]
    assert view.title.textFormat() == Qt.TextFormat.PlainText
