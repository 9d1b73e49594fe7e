import io
import os
import sys
from types import SimpleNamespace

import pytest
from rich.console import Console

from calibration.wizard.pages import Choice, Page
from console.terminal.wizard import TerminalOperator, terminal_operator

STEP = Page("Ramp [bold]", choices=(Choice("u", "Up", True), Choice("y", "Yes")))
RATING = Page("Rating", choices=tuple(Choice(str(n), str(n)) for n in range(11)))


@pytest.fixture
def session():
    stops = []
    return SimpleNamespace(stops=stops, stop=lambda: stops.append(True), ending="")


@pytest.fixture
def terminal(session):
    keys, screen = [], io.StringIO()
    operator = TerminalOperator(session, lambda: keys.pop() if keys else "", Console(file=screen))

    def press(text):
        keys.append(text)
        return operator.answer()

    return SimpleNamespace(operator=operator, keys=keys, screen=screen, press=press)


def test_only_one_listed_key_answers(terminal):
    terminal.operator.show(STEP)
    assert "Ramp [bold]" in terminal.screen.getvalue()
    assert [terminal.press(keys) for keys in ("", "\n", "x", "uu", "U")] == [None] * 4 + ["u"]


def test_a_key_typed_ahead_stops_and_does_not_answer(terminal, session):
    terminal.keys.append("u")
    terminal.operator.show(STEP)
    assert terminal.operator.answer() is None
    assert session.stops


def test_a_rating_takes_enter_and_space_stops(terminal, session):
    terminal.operator.show(RATING)
    assert [terminal.press(keys) for keys in ("11\n", " ", "1", "0", "\n")] == [None] * 4 + ["10"]
    assert len(session.stops) == 1


def test_a_rating_can_be_skipped(terminal):
    terminal.operator.show(Page("Rating", choices=(*RATING.choices, Choice("x", "Skip"))))
    assert terminal.press("X\n") == "x"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("key", [b"x", b"\x13", b"\x1a"], ids=["a letter", "Ctrl-S", "Ctrl-Z"])
def test_any_key_stops_without_enter_and_a_closed_terminal_ends(session, monkeypatch, until, key):
    keyboard, line = os.openpty()
    with os.fdopen(line) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with terminal_operator(session) as operator:
            assert not operator.stop_requested()
            os.write(keyboard, key)
            until(operator.stop_requested)
            assert session.stops
            os.close(keyboard)
            until(lambda: operator.answer() or session.ending)
