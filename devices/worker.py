"""The one shape of thread in the live loop."""

import threading
from typing import Self


class Worker(threading.Thread):
    """Repeats `work` until closed. An exception reaches `threading.excepthook`."""

    def __init__(self, name: str) -> None:
        super().__init__(name=name, daemon=True)
        self.closing = threading.Event()

    def work(self) -> None:
        """One round, which must come back within a moment."""
        raise NotImplementedError

    def release(self) -> None:
        """Free what the thread held; called once, after its last round."""

    def run(self) -> None:
        try:
            while not self.closing.is_set():
                self.work()
        finally:
            self.release()

    def close(self) -> None:
        self.closing.set()
        self.join(timeout=10)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
