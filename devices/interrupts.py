"""Ctrl-C, SIGTERM and their like end a session in good order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from devices.session import Session

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def ending_on_signals(session: Session) -> Iterator[None]:
    """The handler takes no lock: it leaves word, which the gate's thread reads before a pulse."""

    def end(number: int, frame: object) -> None:
        session.ending = f"{signal.Signals(number).name} was received"

    ours = threading.current_thread() is threading.main_thread()  # no other may set handlers
    numbers = [getattr(signal, name) for name in _NAMES if ours and hasattr(signal, name)]
    earlier = [signal.signal(number, end) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)
