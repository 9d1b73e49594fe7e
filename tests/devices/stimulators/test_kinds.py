from contextlib import closing

import pytest

from bci.errors import InputError
from bci.settings import Settings
from devices.lsl_library import now_s
from devices.simulated.stimulator import twin_for
from devices.stimulators.process.parent import GateProcess

LABS_MODULE = """
from bci.stimulation import Identity
from devices.simulated.stimulator import StimulatorTwin

class Driver:
    def __init__(self, settings, on_frame):
        self.port = settings.port
    def connect(self):
        return Identity(f"the lab's own at {self.port}", simulated=True)
    power_on = power_off = poll = close = pulse = lambda *arguments: True

class Twin(StimulatorTwin):
    pass
"""
ENTRY_POINTS = """
[pain_bci.stimulators]
ours = labs_own:Driver
[pain_bci.twins]
ours = labs_own:Twin
"""


def test_another_package_adds_a_driver_and_its_twin(tmp_path, monkeypatch):
    (tmp_path / "labs_own.py").write_text(LABS_MODULE)
    (installed := tmp_path / "labs_own-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: labs-own\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    with closing(GateProcess(Settings(stimulator={"kind": "ours", "port": "here"}))) as gate:
        assert gate.connect().description == "the lab's own at here"
    assert type(twin_for("ours", now_s)).__module__ == "labs_own"
    with pytest.raises(InputError, match="Choose from: ours, p24, rehamove3"):
        GateProcess(Settings(stimulator={"kind": "theirs"}))
    with pytest.raises(InputError, match="no simulated twin"):
        twin_for("theirs", now_s)
