import math
import socket
from contextlib import contextmanager

import pytest

from bci.settings.file import change_settings
from console.app import studies
from console.app.application import start_qt
from console.app.window import Window
from devices.simulated.rig import private_settings
from study.home import open_study
from tests.console.app.nurse import Nurse
from tests.console.live.conftest import model  # noqa: F401 (a fixture)


@pytest.fixture(autouse=True)
def _themed(qapp):
    start_qt()


@pytest.fixture
def browsed(tmp_path, monkeypatch):
    """The addresses that the window gave to a browser. The user's own folders are left alone."""
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setattr(studies, "own_folder", lambda: tmp_path / "own")
    return opened


@pytest.fixture
def private():
    """Gives a study ports of its own."""
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        scene.bind(("127.0.0.1", 0))

        def make_private(study):
            own = private_settings(study.settings)
            changes = {
                "vr": {"beach_port": 0, "osc_port": scene.getsockname()[1]},
                "sc": {"osc_port": own.sc.osc_port},
                "eeg": {"stream": own.eeg.stream},
                "stimulator": {"port": own.stimulator.port},
            }
            change_settings(study.config_path, changes)
            if not study.rehearsal:
                studies.remember(study.home)
            return open_study(study.home)

        yield make_private


@pytest.fixture
def app(browsed, monkeypatch):
    """`with app() as nurse` opens the app. An error in the window fails the test."""
    monkeypatch.setattr("console.app.parts.question.DEAF_S", 0)
    monkeypatch.setattr("console.live.procedure.REHEARSAL_SPEED", math.inf)

    @contextmanager
    def opened():
        window, failures = Window(), []
        window.fail = failures.append
        with window.opened():
            yield Nurse(window)
        assert not failures

    return opened
