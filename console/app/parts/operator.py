"""The window, as a guided procedure sees it from its own thread."""

import queue
import threading
from contextlib import suppress

from calibration.wizard.pages import Page
from calibration.wizard.screening import SIGNAL_CHECK
from devices.session import Session
from devices.simulated.session import SimulatedSession

ANSWER_S = 0.05  # the longest wait for an answer


class WindowOperator:
    """What passes between the two threads."""

    def __init__(self, session: Session) -> None:
        self.session, self.page = session, Page("Connecting ...")
        self.stopped = threading.Event()
        self.answers: queue.SimpleQueue[tuple[Page, str]] = queue.SimpleQueue()

    def show(self, page: Page) -> None:
        self.page = page

    def answer(self) -> str | None:
        if isinstance(self.session, SimulatedSession) and self.page.title == SIGNAL_CHECK:
            self.session.wait(ANSWER_S)  # or the simulated signal would stand still
            self.session.catch_up()
        with suppress(queue.Empty):
            page, key = self.answers.get(timeout=ANSWER_S)
            return key if page is self.page else None
        return None

    def stop_requested(self) -> bool:
        return self.stopped.is_set()
