"""An icon on the desktop that opens the window, with no terminal."""

import plistlib
import re
import shlex
import sys
import sysconfig
from pathlib import Path

from platformdirs import user_data_path, user_desktop_path

from bci.base.storage import write_atomically
from bci.errors import InputError

LOGO = Path(__file__).with_name("pictures") / "pain-bci.svg"


def install(platform: str = sys.platform) -> Path:
    """Make the launcher for this installation, or renew it. Returns where it is."""
    make = {"win32": _shortcut, "darwin": _bundle}.get(platform, _desktop_entry)
    return make(user_desktop_path())


def _desktop_entry(desktop: Path) -> Path:
    """In the menu of applications, and on the desktop where there is one."""
    # The format escapes twice: once inside the quotes, and once for the whole value.
    python = re.sub(r'(["`$\\])', r"\\\1", sys.executable).replace("\\", "\\\\").replace("%", "%%")
    entry = (
        "[Desktop Entry]\nType=Application\nName=pain-bci\n"
        "Comment=Run a pain study, from the first visit to the report\n"
        f'Exec="{python}" -P -m console\nIcon={LOGO}\nTerminal=false\nCategories=Science;\n'
    )
    folders = [user_data_path() / "applications", *[desktop] * desktop.is_dir()]
    return [_write_program(folder / "pain-bci.desktop", entry) for folder in folders][-1]


def _bundle(desktop: Path) -> Path:
    contents = desktop / "pain-bci.app" / "Contents"
    about = {
        "CFBundleExecutable": "pain-bci",
        "CFBundlePackageType": "APPL",
        # macOS ends a program that uses Bluetooth without saying why.
        "NSBluetoothAlwaysUsageDescription": "To read an EEG headband.",
        "NSLocalNetworkUsageDescription": "To receive signals from the lab's other devices.",
    }
    write_atomically(contents / "Info.plist", plistlib.dumps(about))
    script = f"#!/bin/sh\nexec {shlex.quote(sys.executable)} -P -m console\n"
    _write_program(contents / "MacOS" / "pain-bci", script)
    return contents.parent


def _shortcut(desktop: Path) -> Path:
    from PyQt6.QtCore import QFile

    link, program = (
        desktop / "pain-bci.lnk",
        Path(sysconfig.get_path("scripts"), "pain-bci-app.exe"),
    )
    link.unlink(missing_ok=True)
    if not QFile.link(str(program), str(link)):
        raise InputError(f"Cannot write {link}. Make a shortcut to {program} yourself.")
    return link


def _write_program(path: Path, text: str) -> Path:
    write_atomically(path, text)
    path.chmod(0o755)
    return path
