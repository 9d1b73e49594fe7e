"""What a lab's own scene may say over OSC. A stop is heard whatever else arrives.

A full UDP queue drops new packets, so a flood could drown a stop. On Linux the kernel sorts the
packets into three queues, and stops have one to themselves. Elsewhere there is one queue, and
a backlog that may have filled it counts as a stop.
"""

import ctypes
import re
import select
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack

from devices.vr.events import ADDRESS_ROOT
from devices.worker import Worker

FLOODED = "so many messages flooded the scene's port that the participant's stop could be lost"
SORTED_BY_KERNEL = sys.platform == "linux"
QUEUE_BYTES = 2**20
PACKET_COST_BYTES = 1024  # about what a queue spends on a packet, beyond its content
PAUSE_S = 0.002  # after each packet, so that a flood takes little of the processor

_OURS = ADDRESS_ROOT.encode()
_STOP = _OURS + b"/stop\0\0\0"
# Searched for, so that they are found in a bundle too. Each address fills 20 bytes.
_REPORT = re.compile(
    _OURS + rb"/(?:hello\0\0|(shown\0\0|rating\0),([if])(?:\0\0|[^\0]\0)(.{4}))", re.S
)
_FIRST_IN_BUNDLE = 20
_SO_ATTACH_REUSEPORT_CBPF = 51


class Inbox(Worker):
    """`on_report(name, number)` gets "shown" and "rating", and "hello" with 0."""

    def __init__(
        self, port: int, on_stop: Callable[[str], None], on_report: Callable[[str, int], None]
    ) -> None:
        super().__init__("scene's messages")
        self._on_stop, self._on_report = on_stop, on_report
        self._queues = _open_queues(port)  # the most urgent last
        self._backlog_bytes = 0
        self._queue_bytes = self._queues[0].getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def work(self) -> None:
        sorted_by_kernel = len(self._queues) > 1
        if not (ready := self._ready(self._queues, 0)):
            self._backlog_bytes = 0
            ready = self._ready(self._queues, 0.05)
        for queue in reversed(ready):
            try:
                packet = queue.recv(65536)
            except BlockingIOError:
                continue
            self._backlog_bytes += len(packet) + PACKET_COST_BYTES
            self._read(packet)
        if sorted_by_kernel and self._queues[-1] in ready:
            self.closing.wait(PAUSE_S)
        elif sorted_by_kernel and ready:
            self._ready(self._queues[-1:], PAUSE_S)
        elif not sorted_by_kernel and self._backlog_bytes > self._queue_bytes / 4:
            self._backlog_bytes = 0
            self._on_stop(FLOODED)

    def release(self) -> None:
        for queue in self._queues:
            queue.close()

    def _ready(self, queues: list[socket.socket], timeout_s: float) -> list[socket.socket]:
        ready = select.select(queues, [], [], timeout_s)[0]
        return [queue for queue in queues if queue in ready]

    def _read(self, packet: bytes) -> None:
        if _STOP in packet:
            self._on_stop("the participant pressed their stop (in the scene)")
        for name, kind, value in _REPORT.findall(packet[:1024]):
            (number,) = struct.unpack(b">" + kind, value) if name else (0,)
            if float(number).is_integer():
                self._on_report(name.rstrip(b"\0").decode() or "hello", int(number))


def _open_queues(port: int) -> list[socket.socket]:
    with ExitStack() as stack:
        count = 3 if SORTED_BY_KERNEL else 1
        queues = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for queue in queues:
            if sys.platform == "linux" and SORTED_BY_KERNEL:  # the first is for the type checker
                queue.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            else:
                queue.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, QUEUE_BYTES)
            queue.bind(("127.0.0.1", port))
            queue.setblocking(False)
        if SORTED_BY_KERNEL:
            # One waiting stop is as good as many, and old ones must not outlive their flood.
            queues[-1].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            _sort_packets(queues[0], {_STOP: 2, _OURS: 1})
        stack.pop_all()
    return queues


def _sort_packets(queue: socket.socket, places: dict[bytes, int]) -> None:
    """Give the kernel a classic BPF program that picks a queue by how a message begins."""
    load_word, skip_unless_equal, choose = 0x20, 0x15, 0x06
    program = []
    for offset in (0, _FIRST_IN_BUNDLE):
        for start, place in places.items():
            words = struct.unpack(f">{len(start) // 4}I", start)
            for index, word in enumerate(words):
                left = 2 * (len(words) - index) - 1
                program += [
                    (load_word, 0, 0, offset + 4 * index),
                    (skip_unless_equal, 0, left, word),
                ]
            program.append((choose, 0, 0, place))
    program.append((choose, 0, 0, 0))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    option = struct.pack("HP", len(program), ctypes.addressof(code))
    queue.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_REUSEPORT_CBPF, option)
