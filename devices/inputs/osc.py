"""Skin conductance from OSC: one thread, stamped on arrival. A message can only be samples."""

import ipaddress
import socket
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np
from pythonosc.osc_message import OscMessage, ParseError
from pythonosc.parsing import osc_types

from bci.errors import InputError
from bci.sensing import units
from bci.settings.inputs import ScSettings
from devices.inputs.clocks import counted_back
from devices.inputs.source import Link, Source
from devices.lsl_library import now_s

MOST_PACKETS_A_SECOND = 2000
MOST_ADDRESSES = 64
LONGEST_PACKET_BYTES = 8192
FORGET_S = 3.0
KNOWN_TYPE_TAGS = set(",ihfdsbrmtTFN[]")  # python-osc misreads all that follows any other


def messages(
    packet: bytes, on_unknown_tags: Callable[[str], None] = lambda tags: None
) -> Iterator[OscMessage]:
    """A packet's messages, without those that have a type tag which python-osc does not know.

    Bundles are unpacked here, because python-osc trusts their lengths and their depth.
    """
    waiting = [packet]
    while waiting:
        part = waiting.pop()
        if not part.startswith(b"#bundle\0"):
            if set(tags := _type_tags(part)) <= KNOWN_TYPE_TAGS:
                yield OscMessage(part)
            else:
                on_unknown_tags(tags)
            continue
        elements, rest = [], part[16:]
        while rest:
            end = 4 + int.from_bytes(rest[:4])
            if end > len(rest):
                raise ParseError("a bundle's element runs past its end")
            elements.append(rest[4:end])
            rest = rest[end:]
        waiting += reversed(elements)


def _type_tags(message: bytes) -> str:
    try:
        _, end = osc_types.get_string(message, 0)
        return osc_types.get_string(message, end)[0] if message[end:] else ""
    except osc_types.ParseError as error:
        raise ParseError(error) from error


class OscSource(Source):
    def __init__(self, settings: ScSettings) -> None:
        super().__init__(
            f"OSC port {settings.osc_port}",
            ("EDA",),
            settings.rate_hz,
            units.sc_unit("", settings.unit),
        )
        self._settings, self._socket = settings, _listen(settings)
        self.heard: dict[str, tuple[float, str]] = {}  # address: when, and its arguments
        self.ignored = 0
        self._second_s, self._packets, self._samples = now_s(), 0, 0
        self._messages_s: deque[float] = deque(maxlen=8)
        self._left_out = 0  # numbers of the last message, after the one that was taken
        self.trouble = _silence(settings)
        self.start()

    def work(self) -> None:
        try:
            packet, (sender, _) = self._socket.recvfrom(LONGEST_PACKET_BYTES)
        except OSError:  # a time-out; on Windows, also a packet that is too long
            return
        arrived_s = now_s()
        if arrived_s - self._second_s > 1:
            self._second_s, self._packets, self._samples = arrived_s, 0, 0
            self.heard = {a: h for a, h in self.heard.items() if arrived_s - h[0] < FORGET_S}
        self._packets += 1
        if self._settings.osc_sender not in ("", sender):
            self._ignore(f"{sender} sends, but sc.osc_sender is {self._settings.osc_sender}")
        else:
            try:
                for message in messages(packet, self._drop):
                    self._take(message, arrived_s)
            except (ParseError, ValueError, OverflowError):
                self._ignore("what arrives is not OSC")
        if self._packets > MOST_PACKETS_A_SECOND or self._flooded:
            self._wait_out_flood()

    @property
    def _flooded(self) -> bool:
        return self._samples > 3 * self.rate_hz + 10

    def _take(self, message: OscMessage, arrived_s: float) -> None:
        address, wanted = message.address[:100], self._settings.osc_address
        if address in self.heard or len(self.heard) < MOST_ADDRESSES:
            self.heard = self.heard | {address: (arrived_s, str(message.params)[:60])}
        if (address != wanted) if wanted else len(self.heard) > 1:
            self.trouble = f"set sc.osc_address to one of {', '.join(map(repr, self.heard))}"
            return
        arguments = message.params[self._settings.osc_argument :]
        values = list(takewhile(lambda value: type(value) in (int, float), arguments))
        if not values:
            self._ignore(f"{address!r} has no number at sc.osc_argument: {message.params!s:.60}")
            return
        self._messages_s.append(arrived_s)
        count = len(values) if self._are_samples(address, values) else 1
        self._samples, self._left_out = self._samples + count, len(values) - count
        if not self._flooded:
            with np.errstate(all="ignore"):
                values_us = units.to_microsiemens(values[:count], "", self._settings.unit)
                times_s = counted_back(arrived_s, count, self.rate_hz, self.newest_s)
                self.accept(times_s, values_us.astype(np.float32)[:, None])

    def _are_samples(self, address: str, values: list[float]) -> bool:
        """Whether a message's numbers follow one another in time, or measure different things.

        Samples are alike, and they come in fewer messages a second than `sc.rate_hz`.
        """
        if self._settings.osc_values != "auto":
            return self._settings.osc_values == "all"
        if address.startswith("/EmotiBit/"):
            return True
        times_s = self._messages_s
        is_full_rate = len(times_s) - 1 > max(3, 0.8 * self.rate_hz * (times_s[-1] - times_s[0]))
        return not is_full_rate and 0 < max(values) < 1.5 * min(values)

    def _drop(self, tags: str) -> None:
        self._ignore(
            f"its messages have type tags that cannot be read ({tags[:20]!r}). "
            "Set its program to send plain numbers"
        )

    def _ignore(self, cause: str) -> None:
        self.ignored += 1
        self.trouble = cause

    def _wait_out_flood(self) -> None:
        """The system drops what we do not read, which costs the loop nothing."""
        self._ignore("flooded with more messages than sc.rate_hz explains")
        self.newest_s = -np.inf
        self.closing.wait(1)
        self._socket.setblocking(False)
        with suppress(OSError):  # what waited would be stamped too late
            for _ in range(MOST_PACKETS_A_SECOND):
                self._socket.recv(LONGEST_PACKET_BYTES)
        self._socket.settimeout(0.05)

    def link(self) -> Link:
        ok, text = super().link()
        if ok and self._left_out:
            text += ', one number of each message (if all are samples, set sc.osc_values = "all")'
        return Link(ok, f"{text}, {self.ignored} messages ignored" if ok and self.ignored else text)

    def release(self) -> None:
        self._socket.close()


def _silence(settings: ScSettings) -> str:
    text = f"nothing arrives at {settings.osc_host}:{settings.osc_port}"
    if not settings.osc_host.startswith(("127.", "localhost")):
        return f"{text}. Check the address and port in the sensor's app, and the firewall"
    return (
        f"{text}, where only this computer is heard. For a phone, set sc.osc_host to this "
        "computer's address and sc.osc_sender to the phone's"
    )


def _listen(settings: ScSettings) -> socket.socket:
    try:
        host = ipaddress.IPv4Address(settings.osc_host.replace("localhost", "127.0.0.1"))
        sender = settings.osc_sender and ipaddress.IPv4Address(settings.osc_sender)
    except ValueError as error:
        raise InputError(f"sc.osc_host and sc.osc_sender take IPv4 addresses: {error}.") from error
    if not (host.is_loopback or sender):
        raise InputError(
            f"sc.osc_host {host} opens the port to the network. "
            "Set sc.osc_sender to the address of the sensor's phone or computer."
        )
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.settimeout(0.05)
    try:
        listener.bind((str(host), settings.osc_port))
    except OSError as error:
        listener.close()
        raise InputError(
            f"Cannot listen for OSC on {host}:{settings.osc_port}: {error.strerror}. "
            "End the program that uses it, or change sc.osc_host or sc.osc_port."
        ) from error
    return listener
