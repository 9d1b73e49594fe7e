"""The operator's side of a run: a terminal or a window, and the result."""

import time
from collections.abc import Mapping
from typing import Any

from bci.errors import PainBciError
from bci.records.record import ONLINE_TEST
from bci.safety.state import State
from bci.signals import Label
from console.app.application import has_display, start_qt, warm_up
from console.live.result import result_of
from console.output import finish, say
from devices.lsl_library import now_s
from devices.run import LiveRun
from study.blinding import TELLING_EVENTS

WINDOW_OPENS_S = 3.0


def prepare(headless: bool) -> bool:
    """Start Qt where there is a display, before anything is armed. Returns whether headless."""
    if headless:
        return True
    if not has_display():
        say("There is no display, so this runs headless.")
        return True
    start_qt()
    warm_up()
    return False


def attend(run: LiveRun, *, headless: bool, duration_s: float | None = None) -> None:
    """Stay with the run until it ends."""
    if duration_s is not None:
        run.session.end_s = now_s() + duration_s
    if not headless:
        run.session.heartbeat(in_s=WINDOW_OPENS_S)  # a window that never opens has no STOP either
    say(f"Recording to {run.path}. The beach is at {run.session.vr.url}")
    if headless:
        _follow_in_terminal(run)
    else:
        from console.app.pages.live import show_run

        show_run(run)


def _follow_in_terminal(run: LiveRun) -> None:
    """Nobody can arm from here, so a run that would wait for that ends."""
    say("Ctrl-C stops.")
    session, shown_s, was_armed = run.session, 0.0, run.session.gate.armed
    needs_arming = run.header.visit_s is not None or run.header.task == ONLINE_TEST
    while True:
        if needs_arming and was_armed and not session.gate.armed:
            session.ending = session.ending or session.gate.cause
        over = session.ending or session.gate.state is State.FAULTED
        for event in [event for event in list(session.journal.events) if event.time_s > shown_s]:
            if not (run.header.blinded and event.kind in TELLING_EVENTS):
                say(f"{event.time_s - run.start_s:7.1f} s  {event.text}")
            shown_s = event.time_s
        if over:
            return
        time.sleep(0.05)


def report(run: LiveRun, labels: Mapping[str, Label] | None, as_json: bool, **more: Any) -> None:
    """Print the result of a run that has ended. After a fault or an abandoned test, raise."""
    figures, text, warnings = result_of(run, labels)
    for warning in warnings:
        say(f"Warning: {warning}")
    finish(figures | more, f"{text}\nRecording: {run.path}", as_json)
    run.session.raise_if_faulted()
    cut_by_duration = now_s() > run.session.end_s  # as the operator asked
    if "test" in figures and not (figures["test"]["complete"] or cut_by_duration):
        cause = (run.session.ending or "the run was ended").rstrip(".")
        raise PainBciError(f"The online test is not complete: {cause}. Run it again.")
