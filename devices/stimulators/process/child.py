"""The gate's own process. It hears only its parent, through the pipes that it was started with.

Each message is a pickled tuple that begins with its name. One thread listens, one speaks, and
the main one ticks the gate, so that neither pipe can hold up a pulse or a stop.
"""

import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from bci.errors import PainBciError
from bci.safety.gate import Gate
from bci.settings import Settings
from devices.lsl_library import now_s
from devices.stimulators.kinds import driver_for
from devices.stimulators.process.priority import be_punctual

PARENT_SILENT_S = 0.4  # with the 40 ms that a stop takes, the voltage is off within 0.5 s
STATUS_EVERY_S = 0.05
TICK_S = 0.01  # and at each pulse; a process that asks for little is woken the sooner


class Child:
    def __init__(self, settings: Settings, say: Callable[[tuple[Any, ...]], None]) -> None:
        self._say = say
        self._gate = Gate(
            driver_for(settings.stimulator, lambda *frame: say(("frame", *frame, now_s()))),
            settings,
            now_s,
            lambda state, cause: self._tell("state", state, cause),
            lambda sent_s, planned: say(("pulse", sent_s, planned)),
        )
        self._requests: deque[tuple[str, list[Any]]] = deque()
        self._heard_s = self._told_s = now_s()
        self._telling = threading.Lock()
        self._told: tuple[Any, ...] = ()
        self.ending = ""  # the fault to end with, should the gate still be armed

    def listen(self, parent: IO[bytes]) -> None:
        """A stop is carried out here and now. Other requests wait for the main thread."""
        try:
            while True:
                name, *arguments = pickle.load(parent)
                self._heard_s = now_s()
                if name in ("stop", "fault"):
                    getattr(self._gate, name)(*arguments)
                elif name == "arm":  # any stop that is heard after this one wins
                    self._requests.append((name, [*arguments, self._gate.halts]))
                elif name != "heartbeat":
                    self._requests.append((name, arguments))
        except (EOFError, OSError, pickle.UnpicklingError):
            self._gate.stop("the program has ended")
        finally:
            self.ending = self.ending or "The gate's process can no longer hear the program."

    def serve(self) -> None:
        gate = self._gate
        try:
            while not self.ending:
                if self._requests:
                    self._answer(*self._requests.popleft())
                if gate.armed and now_s() - self._heard_s > PARENT_SILENT_S:
                    gate.fault("The program froze, so the gate switched the current off.")
                due_s = gate.tick()
                self._tell_status()
                time.sleep(max(0, min(due_s - now_s(), TICK_S)))
            if gate.armed:
                gate.fault(self.ending)
        except Exception as error:
            gate.fault(f"The stimulator's driver failed ({type(error).__name__}: {error}).")
            raise
        finally:
            gate.close()
            self._tell_status()

    def _answer(self, name: str, arguments: list[Any]) -> None:
        try:
            result = getattr(self._gate, name)(*arguments)
        except PainBciError as error:
            result = error
        self._tell("reply", name, result)

    def _tell(self, *message: Any) -> None:
        self._tell_status()
        self._say(message)

    def _tell_status(self) -> None:
        """On each change, and as a sign of life while the voltage is on."""
        gate = self._gate
        with self._telling:  # or two threads could leave the older status as the last word
            status = (gate.identity, gate.health, gate.totals, gate.powered)
            while gate.deliveries:
                self._say(("delivery", gate.deliveries.popitem()[1]))
            if status != self._told or (gate.powered and now_s() - self._told_s > STATUS_EVERY_S):
                self._told, self._told_s = status, now_s()
                self._say(("status", *status))


def main() -> None:
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # or a driver that prints would garble the messages
    # On Windows, loading a driver's DLL hangs while a thread is reading the standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    unsaid: SimpleQueue[tuple[Any, ...] | None] = SimpleQueue()

    def speak() -> None:
        with suppress(OSError):  # the parent is gone, which `listen` notices
            while (message := unsaid.get()) is not None:
                pickle.dump(message, to_parent)
                if unsaid.empty():
                    to_parent.flush()
            to_parent.flush()

    def end(number: int, frame: object) -> None:
        child.ending = f"The gate's process was sent {signal.Signals(number).name}."

    try:
        child = Child(pickle.load(from_parent), unsaid.put)
    except Exception as error:
        cause = f"The stimulator's driver did not load ({error}). Check stimulator.kind."
        unsaid.put(("unfit", cause))
        unsaid.put(None)
        speak()
        return
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), end)
    be_punctual()
    speaker = threading.Thread(target=speak, daemon=True)
    speaker.start()
    threading.Thread(target=child.listen, args=(from_parent,), daemon=True).start()
    try:
        child.serve()
    finally:
        unsaid.put(None)
        speaker.join(timeout=1)
    os._exit(0)  # at once: the listening thread may be inside a read that never returns
