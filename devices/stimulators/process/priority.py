"""Asking the system to wake a thread on time while every core is busy."""

import ctypes
import os
import platform
import struct
import sys
from contextlib import suppress

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Python has no name for this system call
_SLICE_NS = 100_000
_WINDOWS_HIGH_PRIORITY_CLASS = 0x80
_MACOS_USER_INTERACTIVE = 0x21


def be_punctual() -> None:
    """As much as this user may ask for. Threads that start later inherit it."""
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_HIGH_PRIORITY_CLASS)  # -1: ourselves
    elif sys.platform == "darwin":
        ctypes.CDLL(None).pthread_set_qos_class_self_np(_MACOS_USER_INTERACTIVE, 0)
    else:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
            return
        # Open to any user: from Linux 6.12, a thread that asks for short turns gets them first.
        if number := _SCHED_SETATTR.get(platform.machine()):
            wish = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, _SLICE_NS, 0, 0)
            ctypes.CDLL(None).syscall(number, 0, wish, 0)
