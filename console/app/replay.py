"""The way into the replay window. Importing it needs no Qt, so `start_qt` can say what is amiss."""

import signal
from collections.abc import Sequence

from bci.engine import Step
from bci.model import Model
from bci.settings import Settings
from bci.signals import Recording
from console.app.application import start_qt


def show_replay(
    recording: Recording, model: Model, settings: Settings, steps: Sequence[Step]
) -> None:
    """Play a recording and the steps that were decoded from it, until the window is closed."""
    start_qt()
    from console.app.parts.stop import StopGuard
    from console.app.player import ReplayWindow

    window = ReplayWindow(recording, model, settings, steps)
    # A KeyboardInterrupt inside a slot would make PyQt abort.
    earlier = signal.signal(signal.SIGINT, lambda number, frame: window.close())
    try:
        with StopGuard(window.stop, heartbeat=lambda: None):
            window.open()
            window.wait_until_closed()
    finally:
        signal.signal(signal.SIGINT, earlier)
        window.deleteLater()
