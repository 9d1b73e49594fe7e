"""The line to the participant: what they should see goes out, and their stop comes in."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from functools import partial
from typing import Self

from bci.errors import InputError
from bci.settings.outputs import VrSettings
from bci.treatment.therapy import Wave
from devices.lsl_library import now_s
from devices.vr.events import EventOutlets
from devices.vr.inbox import FLOODED, Inbox
from devices.vr.language import load_texts
from devices.vr.server import BeachServer, Press, Rating

QUESTIONS = ("now", "focus", "rest", "stimulus")
SCENE_SILENT_S = 3.0  # after which a scene on OSC no longer counts as connected


class VrBridge:
    """Any thread may call it, and no call but `close` waits: the work is on threads of its own.

    The callbacks run on those threads, and an error in one reaches `threading.excepthook`.
    `on_drawn(number, drawn_s)` comes once for each page or scene that showed a wave's contact.
    `on_stop(cause)` comes for whatever the participant presses. Only while `armed()` denies that
    current can flow is a press that works a rating spared from being a stop.
    """

    stops = 0  # how often the participant has pressed their stop
    stop_cause = ""  # of the latest
    rating: int | None = None  # the answer to the latest question

    def __init__(
        self,
        settings: VrSettings,
        on_drawn: Callable[[int, float], None] = lambda number, drawn_s: None,
        on_stop: Callable[[str], None] = lambda cause: None,
        armed: Callable[[], bool] = lambda: True,
    ) -> None:
        self._on_drawn, self._on_stop, self._armed = on_drawn, on_stop, armed
        self._open_ports(settings)
        self.url, self.port = self._server.url, self._server.port
        self._state: dict[str, object] = {
            "cue": "", "scene": True, "wave": None, "question": None, "eyes_closed": False,
        }  # fmt: skip
        self._server.show(self._state)
        self._number = self._asked = 0
        self._asking = threading.Lock()
        self._open_question: int | None = None
        self._unreported: int | None = None  # the wave that a scene on OSC has yet to report
        self._scene_heard_s = -SCENE_SILENT_S
        self._phases: dict[str, asyncio.TimerHandle] = {}  # Those of the wave still to come.
        self._loop = asyncio.new_event_loop()
        self._finished: asyncio.Future[Exception | None] = self._loop.create_future()
        self._thread = threading.Thread(target=self._run, name="VR bridge", daemon=True)
        self._thread.start()
        self._inbox.start()

    def _open_ports(self, settings: VrSettings) -> None:
        """The page's port, and the same number on UDP for a scene's messages."""
        texts, port = load_texts(settings.language), settings.beach_port
        for tries_left in reversed(range(1 if port else 5)):  # a free one may be taken on UDP
            with ExitStack() as opened:
                try:
                    self._server = BeachServer(port, texts, self._drawn, self._input, self._finish)
                    opened.enter_context(self._server.socket)
                    # A scene that listens on this very number keeps it, and cannot answer.
                    answers = 0 if port == settings.osc_port else self._server.port
                    self._inbox = Inbox(answers, self._stop, self._scene_reports)
                except OSError as error:
                    if tries_left:
                        continue
                    raise InputError(
                        f"The beach cannot use port {port}: {error.strerror}. Close the program "
                        "that holds it (another run?), or set vr.beach_port to another port, "
                        "or to 0."
                    ) from error
                opened.callback(self._inbox.release)
                self._outlets = EventOutlets(settings.osc_port)
                opened.pop_all()
                return

    @contextmanager
    def reporting_to(
        self,
        on_drawn: Callable[[int, float], None],
        on_stop: Callable[[str], None],
        armed: Callable[[], bool],
    ) -> Iterator[Self]:
        """Other callbacks for the length of the block, so that one beach serves many sessions."""
        earlier = self._on_drawn, self._on_stop, self._armed
        self._on_drawn, self._on_stop, self._armed = on_drawn, on_stop, armed
        try:
            yield self
        finally:
            self._on_drawn, self._on_stop, self._armed = earlier

    @property
    def viewers(self) -> int:
        """How many pages are connected."""
        return len(self._server.pages)

    @property
    def connected(self) -> bool:
        """Whether a page is in view, or a scene on OSC has spoken lately."""
        return self._server.in_view or now_s() - self._scene_heard_s < SCENE_SILENT_S

    def wave(self, number: int, wave: Wave) -> None:
        """Announce a wave, timed on `now_s`'s clock, and then each phase at its time."""
        self._post(lambda: self._start_wave(int(number), wave))

    def cancel(self) -> None:
        """Withdraw the wave, if there is one; none of its phases follows."""
        self._post(self._cancel_wave)

    def cue(self, name: str) -> None:
        """Show the panel "pain" or "rest", or none for ""."""
        self._post(lambda: self._emit("cue", now_s(), name or "none", cue=name))

    def scene(self, visible: bool) -> None:
        """Show the beach, or a grey field with a fixation cross."""
        self._post(lambda: self._emit("scene", now_s(), int(visible), scene=bool(visible)))

    def eyes(self, closed: bool) -> None:
        """Ask the participant to close their eyes, or stop asking."""
        word = "closed" if closed else "open"
        self._post(lambda: self._emit("eyes", now_s(), word, eyes_closed=bool(closed)))

    def ask(self, name: str) -> None:
        """Show one of `QUESTIONS`, or none for "". The answer turns up in `rating`."""
        if name and name not in QUESTIONS:
            raise ValueError(f"The beach cannot ask {name!r}, only {', '.join(QUESTIONS)}.")
        with self._asking:
            self._asked += 1
            if name:
                self.rating = None
            self._open_question = self._asked if name else None
            question = {"name": name, "number": self._asked} if name else None
            self._post(lambda: self._show_question(name, question))

    def close(self) -> None:
        """Withdraw all that is shown, and free the port."""
        self._post(self._finish)
        self._inbox.close()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _post(self, action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # Closed: there is nobody left to tell.
            self._loop.call_soon_threadsafe(self._attempt, action)

    def _stop(self, cause: str) -> None:
        """Called where the press arrives, so that it queues behind nothing."""
        was_armed = self._armed()
        self.stop_cause = cause
        self.stops += 1
        self._on_stop(cause)
        if was_armed and cause != FLOODED:
            self._post(lambda: self._emit("stopped", now_s()))

    def _input(self, given: Press | Rating) -> None:
        if isinstance(given, Rating):
            self._rate(given.rated, given.question)
        elif self._armed() or not given.for_rating:
            self._stop(f"the participant pressed their stop ({given.pressed})")

    def _rate(self, rating: int, question: int | None) -> None:
        with self._asking:
            if question is not None and question == self._open_question:
                self._open_question, self.rating = None, rating
                self._post(lambda: self._show_question("", None))

    def _scene_reports(self, name: str, number: int) -> None:
        self._scene_heard_s = heard_s = now_s()
        if name == "rating" and 0 <= number <= 10:
            self._rate(number, self._open_question)
        elif name == "shown" and number == self._unreported:
            self._unreported = None
            self._drawn(number, heard_s)

    def _drawn(self, number: int, drawn_s: float) -> None:
        self._on_drawn(number, drawn_s)

    # The rest runs on the bridge's thread.

    def _run(self) -> None:
        with closing(self._outlets), asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            error = runner.run(self._serve())
        if error:
            raise error

    async def _serve(self) -> Exception | None:
        async with self._server.serving():
            error = await self._finished
            self._cancel_wave()
            if self._state["cue"]:
                self._emit("cue", now_s(), "none", cue="")
            if self._state["eyes_closed"]:
                self._emit("eyes", now_s(), "open", eyes_closed=False)
            self._show_question("", None)
        return error

    def _show_question(self, name: str, question: dict[str, object] | None) -> None:
        if question or self._state["question"]:
            self._emit("ask", now_s(), name or "none", question=question)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            if not self._finished.done():
                action()
        except Exception as error:  # asyncio would only log it.
            self._finish(error)

    def _finish(self, error: Exception | None = None) -> None:
        if not self._finished.done():
            self._finished.set_result(error)

    def _emit(self, name: str, time_s: float, *arguments: float | str, **changes: object) -> None:
        self._outlets.send(name, time_s, *arguments)
        self._state |= changes
        self._server.show({"event": name, **self._state})

    def _start_wave(self, number: int, wave: Wave) -> None:
        if list(self._phases) == ["end"]:  # A long retreat can outlast the refractory time.
            self._reach("end", now_s())
        self._cancel_wave()
        self._number = self._unreported = number
        self._server.expect(number, wave)
        sent_s = now_s()
        times_s = {"contact": wave.contact_s, "release": wave.release_s, "end": wave.end_s}
        delays_s = [round(float(time_s - sent_s), 4) for time_s in times_s.values()]
        self._emit("wave/start", sent_s, number, *delays_s, wave={"number": number, **asdict(wave)})
        zero_s = self._loop.time() - now_s()
        for phase, time_s in times_s.items():
            self._phases[phase] = self._loop.call_at(
                zero_s + time_s, self._attempt, partial(self._reach, phase, time_s)
            )

    def _reach(self, phase: str, time_s: float) -> None:
        self._phases.pop(phase).cancel()
        changes = {"wave": None} if phase == "end" else {}
        self._emit(f"wave/{phase}", time_s, self._number, **changes)

    def _cancel_wave(self) -> None:
        if self._phases:
            while self._phases:
                self._phases.popitem()[1].cancel()
            self._emit("wave/cancel", now_s(), self._number, wave=None)
