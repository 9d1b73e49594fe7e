"""The operator's side of a run: a terminal or a window, and the result."""

import os
import sys
import time
from collections.abc import Mapping
from typing import Any

from bci.safety.gate import State
from bci.signals import Label
from calibration.scoring import describe, summarise
from console.commands.common import finish, say
from console.live.loop import LiveRun
from devices.lsl_library import now_s
from study.blinding import TELLING_EVENTS

WINDOW_OPENS_S = 3.0


def prepare(headless: bool) -> bool:
    """Start Qt where there is a display, before anything is armed. Returns whether headless."""
    if headless:
        return True
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        say("There is no display, so this runs headless.")
        return True
    from console.app.application import start_qt, warm_up

    start_qt()
    warm_up()
    return False


def attend(run: LiveRun, *, headless: bool, duration_s: float | None) -> None:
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
    say("Ctrl-C stops.")
    session, shown_s = run.session, 0.0
    while True:
        over = session.ending or session.gate.state is State.FAULTED
        for event in [event for event in list(session.journal.events) if event.time_s > shown_s]:
            if not (run.header.blinded and event.kind in TELLING_EVENTS):
                say(f"{event.time_s - run.start_s:7.1f} s  {event.text}")
            shown_s = event.time_s
        if over:
            return
        time.sleep(0.05)


def report(run: LiveRun, labels: Mapping[str, Label] | None, as_json: bool, **more: Any) -> None:
    """Print the result of a run that has ended. After a fault, raise it."""
    assert run.header.model is not None
    gate, markers = run.session.gate, list(run.session.journal.markers)
    result = summarise(run.steps, markers, run.header.model.protocol, labels)
    text = describe(result)
    if run.header.blinded:
        result, text = {}, "The run has ended. Its figures stay hidden while the study is blinded."
    else:
        for warning in result["warnings"]:
            say(f"Warning: {warning}")
        result |= {
            "pulses": gate.pulses,
            "skipped_pulses": gate.skipped_pulses,
            "dose_mc": gate.dose_mc,
            "late_decisions": run.late_decisions,
            "withheld_therapies": run.withheld_therapies,
        }
        text += (
            f"\n{gate.pulses} pulses ({gate.dose_mc:.2f} mC), {gate.skipped_pulses} skipped; "
            f"{run.withheld_therapies} therapies withheld, {run.late_decisions} late decisions."
        )
    fault = gate.cause if gate.state is State.FAULTED else None
    result |= {"fault": fault, "recording": run.path, **more}
    finish(result, f"{text}\nRecording: {run.path}", as_json)
    run.session.raise_if_faulted()
