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
    from console.app.pages.player import ReplayView
    from console.app.shell import Shell

    window = Shell("Replay")
    window.put(ReplayView(recording, model, settings, steps))
    # A KeyboardInterrupt inside a slot would not end the event loop.
    earlier = signal.signal(signal.SIGINT, lambda number, frame: window.close())
    try:
        window.run()
    finally:
        signal.signal(signal.SIGINT, earlier)
