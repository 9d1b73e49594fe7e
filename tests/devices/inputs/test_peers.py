"""LSL from another computer."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from pydantic import ValidationError

from bci.formats.xdf import read_xdf
from bci.records.verify import verify
from bci.settings import Settings

ISOLATED = ["unshare", "--user", "--map-root-user", "--net"]
TRIAL = "ip link add name a type veth peer name b && nft add table inet t && unshare --time true"


def test_a_run_on_another_computers_eeg_bears_its_clock_loss_and_a_cut_cable(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "sh", "-c", TRIAL]).returncode:
        pytest.skip("needs Linux's network and time namespaces, iproute2 and nftables")
    script, path = Path(__file__).with_name("two_computers.py"), tmp_path / "run.xdf"
    environment = os.environ | {"PYTHONPATH": str(script.parents[3])}
    output = subprocess.check_output([*ISOLATED, sys.executable, script, path], env=environment)
    seen = json.loads(output)
    assert seen["without_peers"] == []
    assert "nothing comes from 10.77.0.2. Check the cable" in " ".join(seen["cut"])

    eeg, markers = read_xdf(path, types=["EEG", "Markers"]).streams
    errors_s = (eeg.times_s - eeg.samples[:, 2] + 500) % 1000 - 500
    assert np.abs(errors_s).max() < 0.02 and np.diff(eeg.times_s).max() > 2
    assert markers.times_s == pytest.approx(np.array(markers.samples, float), abs=0.02)
    found = verify(path)
    assert found.decisions > 6 and not found.mismatch_times_s

    only_eeg = {"select_streams": [{"type": "EEG"}], "dejitter_timestamps": False}
    (sent,), _ = pyxdf.load_xdf(path, synchronize_clocks=False, **only_eeg)
    (synchronised,), _ = pyxdf.load_xdf(path, **only_eeg)
    assert sent["time_stamps"] == pytest.approx(eeg.times_s + 4000, abs=0.02)
    assert synchronised["time_stamps"] == pytest.approx(eeg.times_s, abs=0.02)


def test_peers_are_names_or_addresses_alone():
    assert Settings(lsl={"peers": "eeg-pc, 10.0.0.2"}).lsl.peers == ("eeg-pc", "10.0.0.2")
    for peer in ("10.0.0.2:16572", "10.0.0.0/24", "<broadcast>"):
        with pytest.raises(ValidationError, match="IPv4 address alone"):
            Settings(lsl={"peers": [peer]})
