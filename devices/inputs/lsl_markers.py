"""Markers from LSL. Their streams may come and go during a run."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from bci.sensing.channels import type_kind
from bci.settings.inputs import MarkerSettings
from bci.signals import Marker
from devices.inputs.clocks import FOREIGN_S
from devices.inputs.lsl_search import CLOCK_WAIT_S, Found, Search
from devices.lsl_library import lsl, now_s
from devices.worker import Worker

MOST_A_ROUND = 20  # 1000 a second from each stream
LONGEST_TEXT = 1000


class MarkerSource(Worker):
    """Markers that are stamped by a clock other than LSL's get the time of their arrival."""

    def __init__(
        self,
        settings: MarkerSettings,
        on_marker: Callable[[Marker], None],
        peers: Sequence[str] = (),
    ) -> None:
        super().__init__("markers")
        self._name, self._on_marker = settings.stream, on_marker
        self._search = Search(peers)
        self._inlets: dict[str, Any] = {}
        self.streams: tuple[str, ...] = ()
        self.start()

    def _is_wanted(self, info: Any) -> bool:
        if self._name:
            return bool(info.name() == self._name)
        is_sampled = info.nominal_srate() and info.channel_format() != lsl().cf_string
        is_marked = type_kind(info.type()) == "markers"
        return info.type().casefold() == "markers" or (is_marked and not is_sampled)

    def work(self) -> None:
        present = {f.info.uid(): f for f in self._search.results() if self._is_wanted(f.info)}
        self._inlets = {
            uid: self._inlets.get(uid)
            or lsl().StreamInlet(found.info, 10, recover=False, as_numpy=True)
            for uid, found in present.items()
        }
        self.streams = tuple(found.info.name() for found in present.values())
        for uid, inlet in self._inlets.items():
            with suppress(RuntimeError):  # gone; the search will forget it
                self._pull(inlet, present[uid])
        self.closing.wait(0.02)

    def _pull(self, inlet: Any, found: Found) -> None:
        samples, sent_s = inlet.pull_chunk(max_samples=MOST_A_ROUND)
        arrived_s, offset_s = now_s(), 0.0
        if found.peer:  # only the first measurement takes time
            try:
                offset_s = inlet.time_correction(CLOCK_WAIT_S if len(sent_s) else 0)
            except RuntimeError:
                offset_s = float("nan")
        for time_s, values in zip(sent_s, samples, strict=True):
            time_s = float(time_s) + offset_s
            time_s = time_s if abs(time_s - arrived_s) < FOREIGN_S else arrived_s
            self._on_marker(Marker(time_s, ",".join(map(_text, values))[:LONGEST_TEXT]))

    def release(self) -> None:
        self._inlets = {}
        self._search.close()


def _text(value: Any) -> str:
    return (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else str(value).removesuffix(".0")
    )
