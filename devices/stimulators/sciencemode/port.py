"""The serial port, owned by one process at a time."""

import hashlib
import os
import re
import select
import socket
import tempfile
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import Protocol

import filelock
import serial
from serial.tools import list_ports

from bci.stimulation import StimulatorError

# With RTS/CTS a write could block for ever. Never 0: pyserial then spins on a full port.
# Outside Windows it is only a backstop, and long, because it also counts our own delays.
WRITE_TIMEOUT_S = 0.05 if os.name == "nt" else 0.5


class Port(Protocol):
    """Bytes to and from the device. Trouble is an OSError."""

    def write(self, data: bytes) -> None: ...
    def read(self) -> bytes: ...
    def discard_unsent(self) -> None: ...
    def close(self) -> None: ...


class SerialPort:
    def __init__(self, name: str) -> None:
        twin = re.fullmatch(r"socket://(?:127\.0\.0\.1|localhost):(\d+)", name)
        if "://" in name and not twin:
            raise StimulatorError(
                f"stimulator.port is {name!r}. Name a serial port, or socket://127.0.0.1:PORT."
            )
        with ExitStack() as stack:
            stack.enter_context(_sole_ownership(name, twin[1] if twin else os.path.realpath(name)))
            self._serial = stack.enter_context(_open(name))
            if twin:  # pyserial leaves Nagle's delay on, which would bunch pulses together
                link = self._serial._socket
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                stack.callback(link.close)  # pyserial leaks it when the peer has gone
                stack.callback(setattr, self._serial, "is_open", False)  # and sleeps as it closes
            else:  # the USB bridge holds each reply for up to 16 ms; only Linux lets us lower that
                with suppress(AttributeError, NotImplementedError, OSError, ValueError):
                    self._serial.set_low_latency_mode(True)
            self._held = stack.pop_all()

    def write(self, data: bytes) -> None:
        if os.name != "nt" and not select.select([], [self._serial], [], 0)[1]:
            raise TimeoutError("its line is blocked")
        self._serial.write(data)

    def read(self) -> bytes:
        return bytes(self._serial.read(4096))

    def discard_unsent(self) -> None:
        with suppress(Exception):  # termios has an error class of its own
            self._serial.reset_output_buffer()

    def close(self) -> None:
        self.discard_unsent()  # or closing would wait for a device that takes no bytes
        self._held.close()


def _sole_ownership(name: str, key: str) -> AbstractContextManager[object]:
    path = Path(tempfile.gettempdir()) / f"pain-bci-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    try:
        return filelock.FileLock(path, mode=0o666, thread_local=False).acquire(timeout=0)
    except (filelock.Timeout, PermissionError) as error:
        raise StimulatorError(
            f"Another process owns the stimulator at {name}. End that one first."
        ) from error


def _open(name: str) -> serial.SerialBase:
    try:
        return serial.serial_for_url(
            name,
            baudrate=3_000_000,
            stopbits=serial.STOPBITS_TWO,
            rtscts=True,
            timeout=0,
            write_timeout=WRITE_TIMEOUT_S,
            exclusive=True,
        )
    except (OSError, ValueError) as error:
        found = ", ".join(port.device for port in list_ports.comports()) or "none"
        raise StimulatorError(
            f"No stimulator at {name} ({error}). Serial ports found: {found}. "
            "Set stimulator.port, or start `pain-bci simulate`."
        ) from error
