"""The participant's stop and the pulses' timing, while another process floods the scene's port."""

import argparse
import multiprocessing
import socket
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pythonosc.osc_message_builder import build_msg
from remote_rig import remote_rig, show, spread_ms

from bci.records.record import PULSES, Header, read_record
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Pulse, Train
from devices.lsl_library import now_s
from devices.rig import open_session
from devices.simulated.rig import private_settings

EACH = tuple(Pulse(channel, 5, 200) for channel in range(4))
STOP, SHOWN = build_msg("/pain-bci/v1/stop").dgram, build_msg("/pain-bci/v1/shown", 0).dgram
FLOODS = {"quiet": None, "junk": b"\xff" * 200, "valid messages": SHOWN}


def flood(packet, port, sent):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        while True:
            for _ in range(1000):
                sender.sendto(packet, ("127.0.0.1", port))
            sent.value += 1000


@contextmanager
def flooding(packet, port):
    spawn = multiprocessing.get_context("spawn")
    sent = spawn.Value("q", 0, lock=False)
    if packet is None:
        yield sent
        return
    process = spawn.Process(target=flood, args=(packet, port, sent), daemon=True)
    process.start()
    try:
        while not sent.value:
            time.sleep(0.05)
        yield sent
    finally:
        process.kill()
        process.join()


def stop_trains(session, count):
    """One stop packet in the middle of each train. Returns their times, and how many failed."""
    asked_s, lost = [], 0
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        for number in range(count):
            session.arm(Allowance(EACH, 50))
            session.gate.start([Train.steady(EACH[number % 4], 50, 1)], now_s() + 0.2)
            time.sleep(0.7)
            asked_s.append(now_s())
            scene.sendto(STOP, ("127.0.0.1", session.vr.port))
            time.sleep(0.3)
            lost += session.gate.armed
            session.stop_and_wait("the benchmark goes on")
    return np.array(asked_s), lost


def measure(packet, count):
    settings = private_settings(Settings())
    header = Header(subject="A", task="flood", settings=settings)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.xdf"
        with (
            remote_rig(settings) as rig,
            open_session(settings) as session,
            session.recording(path, header),
            flooding(packet, session.vr.port) as sent,
        ):
            asked_s, lost = stop_trains(session, count)
            rate_hz, skipped = sent.value / (now_s() - asked_s[0]), session.gate.skipped_pulses
        pulses = read_record(path).tables[PULSES]
    return {
        "packets_per_s": int(round(rate_hz, -3)),
        "stops_lost": lost,
        "stop_ms": spread_ms(rig.stops_s[np.searchsorted(rig.stops_s, asked_s)] - asked_s),
        "pulses_skipped": skipped,
        "pulse_late_ms": spread_ms(pulses["time_s"] - pulses["planned_s"]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=30)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    results = {name: measure(packet, arguments.stops) for name, packet in FLOODS.items()}
    show(results, arguments.json)


if __name__ == "__main__":
    main()
