"""Starting Qt, or saying why it cannot start."""

import gc
import os
import re
import subprocess
import sys
from functools import cache
from typing import TYPE_CHECKING

from bci.errors import InputError

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication

_PROBE = "from PyQt6.QtWidgets import QApplication; QApplication([])"
_MISSING_LIBRARY = re.compile(r"(lib[\w.+-]+?)\.so\.(\d+): cannot open shared object file")
_IRREGULAR_PACKAGES = {"libglib-2.0": "libglib2.0-0", "libgthread-2.0": "libglib2.0-0"}


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))


def start_qt(or_else: str = " Or add --headless.") -> "QApplication":
    """The one application, in the one look. `or_else` ends the message if it cannot start."""
    widgets = sys.modules.get("PyQt6.QtWidgets")
    if not (widgets and widgets.QApplication.instance()) and sys.platform == "linux":
        _probe(or_else)
    return _application()


@cache  # which also keeps it alive
def _application() -> "QApplication":
    from PyQt6.QtWidgets import QApplication

    from console.app.parts import theme

    running: object = QApplication.instance()
    application = running if isinstance(running, QApplication) else QApplication(["pain-bci"])
    application.setDesktopFileName("pain-bci")
    theme.apply(application)
    return application


@cache
def warm_up() -> None:
    """Load the plotting library and the fonts now, while nothing can be armed."""
    from console.app.parts.banner import StateBanner
    from console.app.plots.eeg import EegPanel

    for widget in (EegPanel(["Cz"], 250, ["Cz"]), StateBanner()):
        widget.grab()
        widget.deleteLater()
    gc.freeze()  # a collection that walked every loaded library would stall an armed run


def _probe(or_else: str) -> None:
    """Try in another process, because Qt aborts the one in which it cannot start."""
    probe = subprocess.run(
        [sys.executable, "-c", _PROBE],
        env=os.environ | {"QT_DEBUG_PLUGINS": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if probe.returncode:
        raise InputError(f"No window can open. {diagnose(probe.stderr)}{or_else}")


def diagnose(output: str) -> str:
    """The cause and the mend, from what Qt printed as it failed."""
    if missing := dict(_MISSING_LIBRARY.findall(output)):
        libraries = ", ".join(f"{name}.so.{version}" for name, version in missing.items())
        packages = " ".join(_debian_package(*library) for library in missing.items())
        return f"Qt needs {libraries}. On Debian or Ubuntu: `sudo apt install {packages}`."
    if "could not connect to display" in output:
        return f"The display {os.getenv('DISPLAY', '')!r} does not answer. Check DISPLAY."
    if plugin := re.search(r'Could not find the Qt platform plugin "(.*?)"', output):
        return f"Qt has no platform called {plugin[1]!r}. Check QT_QPA_PLATFORM."
    last_line = output.strip().rpartition("\n")[2]
    return f"Qt said: {last_line.rstrip('.') or 'nothing'}. Install PyQt6 again."


def _debian_package(library: str, version: str) -> str:
    joint = "-" if library[-1].isdigit() else ""
    return _IRREGULAR_PACKAGES.get(library, f"{library.lower()}{joint}{version}")
