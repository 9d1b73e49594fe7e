import configparser
import os
import plistlib
import shlex
import subprocess
import sys

import pytest

from console.app import launcher

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has a shortcut instead")


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "user_desktop_path", lambda: tmp_path)
    monkeypatch.setattr(launcher, "user_data_path", lambda: tmp_path / "share")
    return tmp_path


def test_the_desktop_entry_starts_the_window_and_loads_nothing_slow_before_it(desktop):
    path = launcher.install("linux")
    assert path.read_text() == (desktop / "share/applications/pain-bci.desktop").read_text()
    assert os.access(path, os.X_OK)
    entry = configparser.ConfigParser()
    entry.read(path)
    python, *options, module = shlex.split(entry["Desktop Entry"]["Exec"])
    assert (python, options) == (sys.executable, ["-P", "-m"])
    program = f"""
import runpy, sys
from console.app import shell, window
window.import_module = lambda name: sys.exit
def show(self):
    print(type(self.inner).__name__, {{"scipy", "sklearn", "mne", "pyqtgraph"}} & set(sys.modules))
shell.Shell.run = show
runpy.run_module("{module}", run_name="__main__")
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    result = subprocess.run(
        [python, "-c", program], capture_output=True, text=True, env=environment
    )
    assert (result.returncode, result.stdout) == (0, "StartPage set()\n"), result.stderr


def test_the_bundle_runs_this_python_wherever_it_is(desktop, monkeypatch):
    python = desktop / "my lab's $python"
    python.write_text('#!/bin/sh\necho "$@"')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    contents = launcher.install("darwin") / "Contents"
    name = plistlib.loads((contents / "Info.plist").read_bytes())["CFBundleExecutable"]
    assert subprocess.check_output([contents / "MacOS" / name], text=True) == "-P -m console\n"
