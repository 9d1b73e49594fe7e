"""The one door to pylsl, so that no process reaches it before it is confined to this machine."""

from functools import cache
from typing import Any

from bci.errors import InputError

# liblsl falls back to the LAN, silently, on an indented line, an empty value or a # comment.
# Without multicast, only streams in the port range are found, and the default 32 soon run out.
# By default a clock is measured only if 6 of 8 probes come back, which Wi-Fi may not allow.
LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
PortRange = 128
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


def now_s() -> float:
    """The one clock of a live run: LSL's."""
    return float(lsl().local_clock())
