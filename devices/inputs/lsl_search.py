"""Finding LSL streams, on this computer and on those that `lsl.peers` names."""

import ctypes
import socket
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

from bci.errors import InputError
from devices.lsl_library import OWN_SOURCE_PREFIX, PORTS, lsl, now_s

LISTEN_S = 1.0  # each search hears every stream out, so that a second one shows
ASK_EVERY_S = 0.4
FORGET_S = 3.0
CLOCK_WAIT_S = 5.0


class Found(NamedTuple):
    """A stream that has answered: pylsl's `StreamInfo`, and its peer, or "" for this computer."""

    info: Any
    peer: str

    def __str__(self) -> str:
        place = f", on {self.peer}" if self.peer else ""
        return f"{self.info.name()!r} ({self.info.type()}, source {self.info.source_id()!r}{place})"


class Search:
    """Keeps looking until it is closed. Our own published streams are left out.

    liblsl reads its list of peers once in a process, and a window may open one study after
    another. So it searches this computer only, and the peers are sent its query from here.
    """

    def __init__(self, peers: Sequence[str]) -> None:
        self._peers = {_address(peer): peer for peer in peers}
        self._resolver = lsl().ContinuousResolver(forget_after=FORGET_S)
        self._answers: dict[str, tuple[float, Found]] = {}
        self._asked_s, self._token = 0.0, uuid.uuid4().hex.encode()
        self._socket = None
        if peers:
            self._socket = socket.socket(type=socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            self._socket.bind(("", 0))

    def results(self) -> list[Found]:
        """The streams heard lately. Call it often: it never waits."""
        if self._socket:
            self._ask(self._socket)
            self._hear(self._socket)
        self._answers = {uid: a for uid, a in self._answers.items() if now_s() - a[0] < FORGET_S}
        found = {uid: answer[1] for uid, answer in self._answers.items()}
        found |= {info.uid(): Found(info, "") for info in self._resolver.results()}
        return [f for f in found.values() if not f.info.source_id().startswith(OWN_SOURCE_PREFIX)]

    def _ask(self, link: socket.socket) -> None:
        if now_s() - self._asked_s < ASK_EVERY_S:
            return
        self._asked_s = now_s()
        query = b"LSL:shortinfo\r\nsession_id='default'\r\n%d %s\r\n"
        for address in self._peers:
            for port in PORTS:
                with suppress(OSError):  # no route just now
                    link.sendto(query % (link.getsockname()[1], self._token), (address, port))

    def _hear(self, link: socket.socket) -> None:
        for _ in range(4 * len(PORTS) * len(self._peers)):
            try:
                answer, (address, _) = link.recvfrom(65536)
            except BlockingIOError:
                return
            except OSError:  # Windows reports here each port that was closed
                continue
            token, _, xml = answer.partition(b"\r\n")
            if token == self._token and address in self._peers:
                info = _stream_info(xml, address)
                if info.uid() and info.channel_count():
                    self._answers[info.uid()] = now_s(), Found(info, self._peers[address])

    def close(self) -> None:
        self._resolver = None
        if self._socket:
            self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def streams(peers: Sequence[str]) -> list[Found]:
    """Every stream that answers within a second."""
    with Search(peers) as search:
        end_s = now_s() + LISTEN_S
        while now_s() < end_s:
            search.results()
            time.sleep(0.05)
        return search.results()


def _address(peer: str) -> str:
    try:
        return socket.gethostbyname(peer)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"No computer is called {peer!r}. Give its IPv4 address in lsl.peers."
        ) from error


def _stream_info(xml: bytes, address: str) -> Any:
    """A stream does not know the address that it is reached by, so the answer's is put in."""
    parse = lsl().lib.lib.lsl_streaminfo_from_xml  # liblsl's C interface; pylsl does not wrap it
    parse.argtypes, parse.restype = [ctypes.c_char_p], ctypes.c_void_p
    # Of two such elements, liblsl reads the first.
    xml = xml.replace(b"<info>", b"<info><v4address>%s</v4address>" % address.encode(), 1)
    return lsl().StreamInfo(handle=parse(xml))
