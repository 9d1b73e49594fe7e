"""Starting Qt, or saying why it cannot start."""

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


@cache  # which also keeps the application alive
def start_qt() -> "QApplication":
    """The one application, in the one look."""
    widgets = sys.modules.get("PyQt6.QtWidgets")
    running = widgets and widgets.QApplication.instance()
    if not running and sys.platform == "linux":
        _probe()
    from PyQt6.QtWidgets import QApplication

    from console.app.parts import theme

    application: QApplication = running or QApplication(["pain-bci"])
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


def _probe() -> None:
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
        raise InputError(f"No window can open. {diagnose(probe.stderr)} Or add --headless.")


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
