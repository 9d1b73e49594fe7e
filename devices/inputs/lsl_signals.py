"""EEG and skin conductance from LSL."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from bci.base.wording import listing
from bci.errors import InputError
from bci.settings.inputs import EegSettings, ScSettings
from devices.inputs.clocks import SenderClock
from devices.inputs.layouts import Layout, Selection, select_eeg, select_sc
from devices.inputs.lsl_search import CLOCK_WAIT_S, Found, streams
from devices.inputs.source import BUFFER_S, Source
from devices.lsl_library import lsl, now_s

MOST_CHANNELS = 512
SEARCH_S = 5.0
CUT_S = 3.0  # a cut cable raises no error: after this silence, a peer's stream is sought again


def layout_of(found: Found) -> Layout | None:
    """What a stream of numbers states; None for any other, and for one that does not answer."""
    info = found.info
    if info.channel_format() == lsl().cf_string or not 0 < info.channel_count() <= MOST_CHANNELS:
        return None
    try:
        info = lsl().StreamInlet(info, 1, recover=False).info(timeout=3)  # only this has labels
    except RuntimeError:
        return None
    rows, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        label, name, *rest = (channel.child_value(key) for key in ("label", "name", "type", "unit"))
        rows.append((label or name, *rest))
        channel = channel.next_sibling()
    return Layout(info.name(), info.type(), info.nominal_srate(), *zip(*rows, strict=True))


def eeg_rank(layout: Layout, eeg_type: str) -> int:
    """How surely a stream is the EEG: 0 not at all, 1 by its channels, 2 by its type."""
    if eeg_type.casefold() != "eeg":  # the user has asked for one type
        return 2 * (layout.type.casefold() == eeg_type.casefold())
    classified = layout.classified()
    if layout.type.casefold() == "eeg":  # even with no channel that looks it: see eeg.montage
        return 2
    return (classified.kind == "eeg") * (1 + classified.is_stated)


def skin_rank(layout: Layout) -> int:
    """The same for skin conductance, where a stream of its own outranks a channel of the EEG's."""
    classified = layout.classified()
    return bool(layout.skin_columns()) * (1 + (classified.kind == "sc" and classified.is_stated))


class Wanted(NamedTuple):
    """A stream by name, or else the one that ranks highest."""

    what: str
    name: str
    rank: Callable[[Layout], int]
    setting: str
    peers: Sequence[str]

    def find(self, patience_s: float) -> tuple[Found, Layout]:
        deadline_s = now_s() + patience_s
        while True:
            heard = streams(self.peers)
            named = [found for found in heard if self.name in ("", found.info.name())]
            layouts = [(found, layout) for found in named if (layout := layout_of(found))]
            ranks = [self.rank(layout) + bool(self.name) for _, layout in layouts]
            best = [pair for pair, n in zip(layouts, ranks, strict=True) if n == max([1, *ranks])]
            if len(best) == 1:
                return best[0]
            if best:
                raise InputError(
                    f"{len(best)} {self.what} streams match: {_listed([f for f, _ in best])}. "
                    f"Close the wrong one, or name the right one in {self.setting}."
                )
            if now_s() > deadline_s:
                raise InputError(self._not_found(heard, is_unfit=bool(self.name and named)))

    def _not_found(self, heard: list[Found], is_unfit: bool) -> str:
        if is_unfit:
            return (
                f"{self.name!r} does not answer with 1 to {MOST_CHANNELS} channels of numbers. "
                f"Restart its LSL program, or name another stream in {self.setting}."
            )
        wish = f" named {self.name!r}" if self.name else ""
        if self.peers:
            place, far = f" or on {listing(self.peers)}", "check the cable and both firewalls"
        else:
            place, far = "", "name that computer in lsl.peers"
        return (
            f"No {self.what} stream{wish} is on this computer{place}. Found: {_listed(heard)}. "
            f"Start its LSL program or `pain-bci simulate`, or set {self.setting}. "
            f"If it runs on another computer, {far}."
        )


def _listed(heard: list[Found]) -> str:
    return ", ".join(sorted(map(str, heard))) or "no streams"


def _connect(found: Found, by_arrival: bool) -> tuple[Any, SenderClock | None]:
    inlet = lsl().StreamInlet(found.info, round(BUFFER_S), recover=False, as_numpy=True)
    measured = partial(inlet.time_correction, CLOCK_WAIT_S) if found.peer else None
    try:
        if measured:  # only the first measurement takes time; liblsl repeats it every 2 s
            measured()
        inlet.open_stream(timeout=3)
    except RuntimeError as error:
        mend = "Check the cable and both firewalls" if found.peer else "Restart its LSL program"
        raise InputError(f"{found} does not answer. {mend}.") from error
    return inlet, None if by_arrival else SenderClock(measured)


class LslSource(Source):
    """Pulls one stream, and finds it again when it restarts or its cable is back."""

    def __init__(
        self, wanted: Wanted, select: Callable[[Layout], Selection], by_arrival: bool
    ) -> None:
        found, self._layout = wanted.find(SEARCH_S)
        self._selection = select(self._layout)
        super().__init__(self._layout.name, *self._selection[:4])
        self._wanted, self._by_arrival = wanted._replace(name=self._layout.name), by_arrival
        self._open(found)
        self.start()

    def _open(self, found: Found) -> None:
        self._inlet, clock = _connect(found, self._by_arrival)
        self.use_clock(clock)
        self._peer, self._heard_s = found.peer, now_s()

    def work(self) -> None:
        if self._inlet is None:
            self._reconnect()
            return
        try:
            samples, sent_s = self._inlet.pull_chunk(timeout=0.05, min_samples=1)
            if len(sent_s):
                self._heard_s = now_s()
                self.receive(sent_s, self._selection.convert(samples))
        except RuntimeError:  # pylsl's LostError
            self._inlet, self.trouble = None, "the stream is gone. Start its program again"
        if self._peer and now_s() - self._heard_s > CUT_S:
            self._inlet = None
            self.trouble = f"nothing comes from {self._peer}. Check the cable and its program"

    def _reconnect(self) -> None:
        with suppress(InputError):
            found, layout = self._wanted.find(patience_s=0)
            if layout == self._layout:
                self._open(found)
            else:
                self.trouble = "the stream came back with another rate or other channels"

    def release(self) -> None:
        self._inlet = None


def open_eeg(
    settings: EegSettings, peers: Sequence[str] = (), decoded: Sequence[str] = ()
) -> LslSource:
    rank = partial(eeg_rank, eeg_type=settings.stream_type)
    wanted = Wanted("EEG", settings.stream, rank, "eeg.stream", peers)
    select = partial(select_eeg, settings=settings, decoded=decoded)
    return LslSource(wanted, select, settings.clock == "arrival")


def open_sc(settings: ScSettings, peers: Sequence[str] = ()) -> LslSource:
    wanted = Wanted("skin conductance", settings.stream, skin_rank, "sc.stream", peers)
    return LslSource(wanted, partial(select_sc, settings=settings), settings.clock == "arrival")
