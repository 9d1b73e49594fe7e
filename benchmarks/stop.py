"""From a stop request in mid-train to the stop frame at the twin, with the other core busy."""

import argparse
import random
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from remote_rig import remote_rig, show, spread_ms

from bci.safety.arming import Consent
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Pulse, Train
from console.live.simulated import simulated_header
from devices.lsl_library import now_s
from devices.rig import open_run
from devices.stimulators.sciencemode import frames
from devices.stimulators.sciencemode.commands import Command

PULSES = tuple(Pulse(channel, 5, 200) for channel in range(4))


def through_the_gate(header, count):
    """While the loop decodes and records. The channels take turns, since each must rest."""
    chance, asked_s = random.Random(0), []
    with tempfile.TemporaryDirectory() as folder, open_run(header, Path(folder) / "a.xdf") as run:
        assert not run.problems(Consent())
        for number in range(count):
            run.session.arm(Allowance(PULSES, 50))
            run.session.gate.start([Train.steady(PULSES[number % 4], 50, 0.2)], now_s() + 0.2)
            time.sleep(chance.uniform(0.3, 0.36))
            asked_s.append(now_s())
            run.session.stop()
            time.sleep(0.02)
    return asked_s


def bare_writes(port, count):
    """The floor: the same frame, written straight to the same twin."""
    frame, asked_s = frames.encode(frames.Frame(0, Command.LL_STOP)), []
    with socket.create_connection(("127.0.0.1", int(port.rpartition(":")[2]))) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for _ in range(count):
            time.sleep(0.05)
            asked_s.append(now_s())
            link.sendall(frame)
            link.recv(100)
    return asked_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=300)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    header = simulated_header(Settings()).model_copy(update={"schedule_s": ()})  # no therapies
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            with remote_rig(header.settings) as rig:
                asked_s = through_the_gate(header, arguments.stops)
                asked_s += bare_writes(header.settings.stimulator.port, arguments.stops)
        finally:
            busy.kill()
    gate, bare = map(spread_ms, (rig.stops_s - asked_s).reshape(2, -1))
    ratio = round(gate["median"] / bare["median"], 1)
    show({"stop_ms": gate, "bare_write_ms": bare, "median_ratio": ratio}, arguments.json)


if __name__ == "__main__":
    main()
