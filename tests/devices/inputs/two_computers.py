"""Two computers for `test_peers.py`: network namespaces, joined by a veth pair and nothing else.

Each lasts as long as its process, so nothing is left to remove. Run only as that test does.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np

from devices.lsl_library import lsl, now_s

LAB, RECORDER, AHEAD_S, RATE_HZ = "10.77.0.1", "10.77.0.2", 4000, 125
LOSS = """nft 'add table inet lossy; add chain inet lossy in { type filter hook input priority 0; }
add rule inet lossy in iif cable numgen inc mod 10 0 drop'"""


def shell(*commands):
    subprocess.run(" && ".join(commands), shell=True, check=True)


def plug_in(address):
    shell("ip link set lo up", f"ip address add {address}/30 dev cable", "ip link set cable up")


def recorder():
    """Streams on its own clock. Its third channel and its markers say when each was taken."""
    print(flush=True)
    sys.stdin.readline()
    plug_in(RECORDER)
    threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()
    info = lsl().StreamInfo("Cap", "EEG", 3, RATE_HZ, "float32", "cap")
    info.set_channel_labels(["C3", "C4", "Cz"])
    eeg = lsl().StreamOutlet(info)
    cues = lsl().StreamOutlet(lsl().StreamInfo("Cues", "Markers", 1, 0, "string", "cues"))
    random, time_s = np.random.default_rng(0), now_s()
    while True:
        time_s += 1 / RATE_HZ
        time.sleep(max(0, time_s - now_s()))
        eeg.push_sample([*random.normal(0, 10, 2), (time_s - AHEAD_S) % 1000], time_s)
        if random.random() < 0.03:
            cues.push_sample([str(time_s - AHEAD_S)], time_s)


def until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.05)


def lab(path):
    """Runs the loop on the other computer's EEG, through loss and a cut cable."""
    from bci.model import Model
    from bci.records.record import Header
    from bci.settings import Settings
    from devices.inputs.discovery import eeg_streams
    from devices.rig import open_run

    assert not subprocess.check_output(["ip", "route"]), "this is not a namespace of our own"
    command = ["unshare", "--net", "--time", "--monotonic", str(AHEAD_S), "--fork"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, sys.executable, __file__], **pipes) as other:
        other.stdout.readline()
        shell(f"ip link add name cable type veth peer name cable netns {other.pid}")
        plug_in(LAB)
        other.stdin.write(b"\n")
        other.stdin.flush()
        settings = Settings(lsl={"peers": [RECORDER]})
        until(lambda: eeg_streams(settings))
        seen = {"without_peers": eeg_streams(Settings())}
        shell(LOSS)
        model = Model.load(Path(__file__).parents[2] / "stored" / "model-v1-classic.json")
        header = Header(subject="P01", task="run", settings=settings, model=model)
        with open_run(header, path) as run:
            eeg, markers = run.session.sensors.eeg, run.session.journal.markers
            until(lambda: markers and any(step.p_eeg is not None for step in run.steps))
            shell("ip link set cable down")
            until(lambda: "cable" in eeg.link().text)
            seen["cut"], count = run.session.sensors.problems(["C3"]), len(run.steps)
            shell("ip link set cable up")
            until(lambda: any(step.p_eeg is not None for step in run.steps[count:]))
    print(json.dumps(seen))


if __name__ == "__main__":
    lab(Path(sys.argv[1])) if sys.argv[1:] else recorder()
