"""The one door to pylsl, so that no process reaches it before it is confined to this machine."""

import socket
import threading
from contextlib import suppress
from functools import cache
from typing import Any

from bci.errors import InputError

# liblsl falls back to the LAN, silently, on an indented line, an empty value or a # comment.
# Without multicast, only streams in the port range are found, and the default 32 soon run out.
# The usual MulticastPort is left to `relay`.
# By default a clock is measured only if 6 of 8 probes come back, which Wi-Fi may not allow.
LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
PortRange = 128
MulticastPort = 16570
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
[tuning]
TimeUpdateMinProbes = 2
"""
PORTS = range(16572, 16572 + 128)  # where streams answer a search
SEARCH_PORT = 16571
OWN_SOURCE_PREFIX = "pain-bci-"  # begins the source id of every stream that a run publishes


@cache
def lsl() -> Any:
    """The pylsl module, configured."""
    try:
        import pylsl
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "liblsl did not load. pylsl bundles it for Windows, macOS and x86-64 Linux with "
            "glibc 2.35 or newer; elsewhere install liblsl and set PYLSL_LIB to its path."
        ) from error
    pylsl.set_config_content(LOOPBACK_ONLY)
    return pylsl


def open_outlet(info: Any) -> Any:
    """An outlet that any LSL program on this computer can find."""
    _start_relay()
    return lsl().StreamOutlet(info)


@cache
def _start_relay() -> None:
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # every LSL program shares it
    try:
        listener.bind(("127.0.0.1", SEARCH_PORT))
    except OSError:  # macOS allows one at this address, and another process's will do
        listener.close()
    else:
        threading.Thread(target=relay, args=(listener,), name="LSL relay", daemon=True).start()


def relay(listener: socket.socket) -> None:
    """Pass each search on to every stream of this computer, which then answers for itself.

    Up to liblsl 1.16, as in LabRecorder, a search goes out by multicast, which we do not hear,
    and as one packet to loopback, which would reach only one of our streams.
    """
    while listener.fileno() >= 0:
        with suppress(OSError):  # Windows reports here each port that was closed
            if (query := listener.recv(65536)).startswith(b"LSL:shortinfo"):
                for port in PORTS:
                    listener.sendto(query, ("127.0.0.1", port))


def now_s() -> float:
    """The one clock of a live run: LSL's."""
    return float(lsl().local_clock())
