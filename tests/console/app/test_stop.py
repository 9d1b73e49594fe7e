from types import SimpleNamespace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QLineEdit, QMessageBox, QPushButton

from bci.errors import FaultError
from bci.safety.gate import State
from console.app.parts.banner import StateBanner
from console.app.parts.stop import StopGuard
from console.app.parts.view import View
from console.app.shell import Shell
from console.app.window import Window, show_app


@pytest.mark.parametrize("key", [Qt.Key.Key_Escape, Qt.Key.Key_Space])
def test_the_keys_stop_from_a_modal_dialog_and_press_nothing(qtbot, key):
    happened, dialog = [], QDialog(modal=True)
    qtbot.addWidget(dialog)
    focused = QPushButton("Stronger", dialog, clicked=lambda: happened.append("pressed"))
    dialog.show()
    with StopGuard(lambda: happened.append("stop"), lambda: True):
        qtbot.keyClick(focused, key)
    assert happened == ["stop"]
    assert dialog.isVisible()
    qtbot.keyClick(focused, Qt.Key.Key_Space)
    assert happened == ["stop", "pressed"]


def test_in_a_note_space_is_typed_and_escape_stops(qtbot):
    stops, note = [], QLineEdit()
    qtbot.addWidget(note)
    note.show()
    note.activateWindow()
    qtbot.waitUntil(note.hasFocus)
    with StopGuard(lambda: stops.append(1), lambda: True):
        qtbot.keyClicks(note, "big toe")
        assert not stops
        qtbot.keyClick(note, Qt.Key.Key_Escape)
    assert (note.text(), stops) == ("big toe", [1])


def test_where_no_current_can_flow_space_presses_a_button(qtbot):
    happened = []
    focused = QPushButton("Open", clicked=lambda: happened.append("pressed"))
    qtbot.addWidget(focused)
    with StopGuard(lambda: happened.append("stop"), lambda: False):
        qtbot.keyClick(focused, Qt.Key.Key_Space)
    assert happened == ["pressed"]


def test_each_state_has_its_own_word_and_a_cause_stays_text(qtbot):
    banner, words = StateBanner(), set()
    qtbot.addWidget(banner)
    for state in (*State, None):
        banner.show_state(state, "<img src=x>")
        words.add(banner.word.text().split()[1])
    assert len(words) == 5
    assert banner.detail.textFormat() is Qt.TextFormat.PlainText


def test_a_stop_that_was_never_confirmed_stays_on_the_banner_after_its_page(qtbot):
    gate = SimpleNamespace(powered=True, state=State.FAULTED, cause="Pull the USB cable.")

    class Running(View):
        session = SimpleNamespace(gate=gate)

    window = Shell()
    qtbot.addWidget(window)
    for view in (Running(), View()):
        window.put(view)
        window.draw(everything=False)
    assert (window.banner.word.text(), window.banner.detail.text()) == ("▲ FAULT", gate.cause)
    gate.powered = False
    window.draw(everything=False)
    assert "DISARMED" in window.banner.word.text()


def test_a_stop_that_is_not_confirmed_as_the_window_closes_is_told_after_it(qtbot, monkeypatch):
    told, gate = [], SimpleNamespace(powered=True, state=State.FAULTED, cause="Pull the cable.")

    def run(window):
        with window.opened():
            window._gate = gate

    monkeypatch.setattr(Window, "run", run)
    monkeypatch.setattr("signal.signal", lambda number, handler: None)
    monkeypatch.setattr(QMessageBox, "critical", lambda *words: told.append(words[-1]))
    with pytest.raises(FaultError, match="Pull the cable"):
        show_app()
    assert told == [gate.cause]
