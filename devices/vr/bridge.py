"""Tells the beach, an OSC listener and an LSL recorder what the participant should see."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from functools import partial
from typing import Self

from bci.settings.outputs import VrSettings
from bci.treatment.therapy import Wave
from devices.lsl_library import now_s
from devices.vr.events import EventOutlets
from devices.vr.server import BeachServer


class VrBridge:
    """Any thread may call it, and no call but `close` waits: the work is on a thread of its own.

    `on_drawn(number, drawn_s)` runs on that thread, once for each page that drew a wave's contact.
    An error there ends the thread and reaches `threading.excepthook`.
    """

    def __init__(
        self,
        settings: VrSettings,
        on_drawn: Callable[[int, float], None] = lambda number, drawn_s: None,
    ) -> None:
        self._server = BeachServer(settings.beach_port, on_drawn, self._finish)
        try:
            self._outlets = EventOutlets(settings.osc_port)
        except BaseException:
            self._server.socket.close()
            raise
        self.url = self._server.url
        self._state: dict[str, object] = {"cue": "", "scene": True, "wave": None}
        self._server.show(self._state)
        self._number = 0
        self._phases: dict[str, asyncio.TimerHandle] = {}  # Those of the wave still to come.
        self._loop = asyncio.new_event_loop()
        self._finished: asyncio.Future[Exception | None] = self._loop.create_future()
        self._thread = threading.Thread(target=self._run, name="VR bridge", daemon=True)
        self._thread.start()

    @property
    def viewers(self) -> int:
        """How many pages are connected."""
        return len(self._server.pages)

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

    def close(self) -> None:
        """Withdraw the wave and the cue, and free the port."""
        self._post(self._finish)
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _post(self, action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # Closed: there is nobody left to tell.
            self._loop.call_soon_threadsafe(self._attempt, action)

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
        return error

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
        self._number = number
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
