"""Work on a thread of its own, so that the window never waits."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Generic, TypeVar

from bci.errors import PainBciError

Result = TypeVar("Result")
# Held by whichever job has devices open, so that the next one waits until they are free.
DEVICES = threading.Lock()


class CancelledError(PainBciError):
    """Raised inside the work, at its next report of progress."""


class Job(Generic[Result]):
    """It starts at once. The work gets the job, to report through; it touches no widget."""

    def __init__(self, work: Callable[["Job[Any]"], Result], *, devices: bool = False) -> None:
        self.outcome: Future[Result] = Future()
        self.share: float | None = None
        self.status = ""  # what the work is waiting for
        self.offered: Any = None
        self._cancelled = threading.Event()
        self._end: Callable[[], object] = lambda: None
        turn = DEVICES if devices else nullcontext()
        threading.Thread(target=self._run, args=(work, turn), name="job", daemon=True).start()

    def cancel(self) -> None:
        self._cancelled.set()
        self._end()

    def progress(self, share: float) -> None:
        self.share = share
        self.wait(0)

    def wait(self, duration_s: float | None = None) -> None:
        """Without a duration, until the job is cancelled."""
        if self._cancelled.wait(duration_s):
            raise CancelledError

    def offer(self, thing: object, end: Callable[[], object] = lambda: None) -> None:
        """Give the page something to show. `end` ends work that reports no progress."""
        self._end = end
        self.wait(0)
        self.offered = thing

    def _run(self, work: Callable[["Job[Any]"], Result], turn: AbstractContextManager[Any]) -> None:
        try:
            with turn:
                self.wait(0)
                result = work(self)
        except Exception as error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(result)


Task = Callable[[Job[Any]], Any]
