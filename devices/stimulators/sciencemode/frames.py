"""ScienceMode3 framing: start byte, length, CRC, stuffed body, stop byte."""

import binascii
import re
from typing import NamedTuple

START, STOP, ESCAPE, MASK = 0xF0, 0x0F, 0x81, 0x55
HEAD_BYTES = 9
SHORTEST_BYTES, LONGEST_BYTES = 12, 1200
PACKET_NUMBERS = 64


class Frame(NamedTuple):
    packet: int
    command: int
    payload: bytes = b""


def _escaped(data: bytes) -> bytes:
    return b"".join(bytes((ESCAPE, byte ^ MASK)) for byte in data)


def _unescaped(data: bytes) -> bytes:
    return re.sub(rb"\x81(.)", lambda pair: bytes((pair[1][0] ^ MASK,)), data, flags=re.DOTALL)


def encode(frame: Frame) -> bytes:
    plain = (frame.packet << 10 | frame.command).to_bytes(2) + frame.payload
    body = re.sub(rb"[\xf0\x0f\x81]", lambda byte: _escaped(byte[0]), plain)
    head = (HEAD_BYTES + len(body) + 1).to_bytes(2) + binascii.crc_hqx(body, 0).to_bytes(2)
    return bytes((START,)) + _escaped(head) + body + bytes((STOP,))


def _decode(wire: bytes) -> Frame | None:
    plain = _unescaped(wire[HEAD_BYTES:-1])
    word = int.from_bytes(plain[:2])
    frame = Frame(word >> 10, word & 0x3FF, plain[2:])
    return frame if encode(frame) == wire else None  # checks the CRC, the stuffing and the ends


class Parser:
    """Frames from a byte stream. It goes by length, as a header may hold a start or stop byte."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> list[Frame | None]:
        """The frames that are now complete, with None wherever bytes were damaged."""
        self.pending += data
        frames: list[Frame | None] = []
        while len(self.pending) >= HEAD_BYTES:
            length = int.from_bytes(_unescaped(self.pending[1:5]))
            has_head = self.pending[0] == START and set(self.pending[1:HEAD_BYTES:2]) == {ESCAPE}
            frame = None
            if has_head and SHORTEST_BYTES <= length <= LONGEST_BYTES:
                if len(self.pending) < length:
                    break
                frame = _decode(self.pending[:length])
            frames.append(frame)
            if frame is None:
                length = self.pending.find(START, 1)
            self.pending = self.pending[length:] if length > 0 else b""
        return frames
