"""Markers from LSL. Their streams may come and go during a run."""

from collections.abc import Callable
from typing import Any

from bci.settings.inputs import MarkerSettings
from bci.signals import Marker
from devices.inputs.lsl_signals import Wanted
from devices.lsl_library import lsl
from devices.vr.events import MARKER_STREAM
from devices.worker import Worker

MOST_A_ROUND = 20  # 1000 a second from each stream
LONGEST_TEXT = 1000


class MarkerSource(Worker):
    def __init__(self, settings: MarkerSettings, on_marker: Callable[[Marker], None]) -> None:
        super().__init__("markers")
        self._wanted = Wanted("marker", settings.stream, ("Markers",), "markers.stream")
        self._on_marker = on_marker
        self._resolver = lsl().ContinuousResolver(forget_after=3)
        self._inlets: dict[str, Any] = {}
        self.streams: tuple[str, ...] = ()
        self.start()

    def work(self) -> None:
        present = {
            info.uid(): info
            for info in self._resolver.results()
            if self._wanted.matches(info) and info.name() != MARKER_STREAM
        }
        self._inlets = {
            uid: self._inlets.get(uid) or lsl().StreamInlet(info, 10, recover=False, as_numpy=True)
            for uid, info in present.items()
        }
        self.streams = tuple(info.name() for info in present.values())
        for inlet in self._inlets.values():
            try:
                samples, times_s = inlet.pull_chunk(max_samples=MOST_A_ROUND)
            except RuntimeError:  # gone; the resolver will forget it
                continue
            for time_s, values in zip(times_s, samples, strict=True):
                self._on_marker(Marker(float(time_s), ",".join(map(_text, values))[:LONGEST_TEXT]))
        self.closing.wait(0.02)

    def release(self) -> None:
        self._inlets, self._resolver = {}, None


def _text(value: Any) -> str:
    return (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else str(value).removesuffix(".0")
    )
