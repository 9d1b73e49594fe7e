"""The gate with the window open and every core busy: pulses, stops, and a parent that fails.

All times are taken at the stimulator's twin, which has a factory's latency timer and runs in a
process of its own, as punctual as the gate's, since a real device has its own processor.
"""

import argparse
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
from console_window import busy_header, watch
from remote_rig import remote_rig, show, spread_ms

from bci.records.record import PULSES, read_record
from bci.safety.arming import Consent
from bci.safety.rules import Allowance
from bci.stimulation import Pulse, Train
from console.app.application import start_qt
from devices.lsl_library import now_s
from devices.rig import open_run
from devices.simulated.stimulator import FROM_THE_FACTORY, StimulatorTwin, TwinServer
from devices.stimulators.process.priority import be_punctual

CHANNELS = tuple(Pulse(channel, 5, 200) for channel in range(4))
SIZE = [1366, 768]
SPAWN = multiprocessing.get_context("spawn")


def serve_twin(pipe):
    be_punctual()
    twin = StimulatorTwin(now_s, FROM_THE_FACTORY)
    with TwinServer(twin) as server, suppress(EOFError):  # the benchmark has ended
        pipe.send(server.url)
        while pipe.recv():
            pipe.send((np.array([pulse.time_s for pulse in twin.pulses]), np.array(twin.stops_s)))
            twin.pulses.clear()
            twin.stops_s.clear()


@contextmanager
def windowed_run(header, duration_s):
    """The block does not wait for the window: `show_window` does."""
    start_qt()
    with tempfile.TemporaryDirectory() as folder, open_run(header, Path(folder) / "a.xdf") as run:
        for _ in range(20):  # on a busy machine the signal may be late at first
            if not run.problems(Consent()):
                break
            time.sleep(0.5)
        yield run, lambda: watch(run, duration_s, SIZE)


def pulses(header, duration_s, twin_log):
    with windowed_run(header, duration_s) as (run, show_window):
        run.arm()
        show_window()
        run.session.stop_and_wait("the end")
        time.sleep(0.5)
        planned_s = read_record(run.path).tables[PULSES]["planned_s"]
    run.session.raise_if_faulted()
    due = sum(each.planned - each.withdrawn for each in run.therapies)
    given_s, _ = twin_log()
    return {
        "pulses_planned": due,
        "pulses_delivered_percent": round(100 * len(given_s) / due, 2),
        "planned_to_frame_ms": spread_ms(given_s - np.sort(planned_s)),
    }


def stops(header, count, twin_log):
    """In mid-train. The channels take turns, since each must rest."""
    chance, asked_s = random.Random(0), []
    offset_s = max(now_s() - time.perf_counter() for _ in range(100))  # `now_s` lets go of the GIL

    def operate():
        for number in range(count):
            run.session.arm(Allowance(CHANNELS, 50))
            run.session.gate.start([Train.steady(CHANNELS[number % 4], 50, 0.2)], now_s() + 0.1)
            time.sleep(chance.uniform(0.2, 0.26))
            asked_s.append(time.perf_counter() + offset_s)
            run.session.stop()
        run.session.ending = "the end"

    with windowed_run(header.model_copy(update={"schedule_s": ()}), 3600) as (run, show_window):
        threading.Timer(5, operate).start()  # once the window is open
        show_window()
    stops_s = twin_log()[1]
    return {"stop_to_frame_ms": spread_ms(stops_s[np.searchsorted(stops_s, asked_s)] - asked_s)}


def be_the_parent(header, pipe):
    with windowed_run(header, 3600) as (run, show_window):
        run.arm()
        run.session.journal.observers.append(lambda stream, *_: stream == PULSES and pipe.send(1))
        show_window()


def failures(header, count, twin_log):
    off_s = {"kill": [], "suspend": []}
    for how in [*off_s] * count:
        ours, theirs = SPAWN.Pipe()
        parent = SPAWN.Process(target=be_the_parent, args=(header, theirs))
        parent.start()
        theirs.close()
        for _ in range(50):
            ours.recv()
        failed_s = now_s()
        getattr(psutil.Process(parent.pid), how)()
        time.sleep(1)
        off_s[how].append(twin_log()[1][0] + FROM_THE_FACTORY.switching_s - failed_s)
        parent.kill()
        parent.join()
        time.sleep(0.5)
    return {f"{how}_to_voltage_off_ms": spread_ms(each) for how, each in off_s.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=240, help="seconds of therapies")
    parser.add_argument("--stops", type=int, default=300)
    parser.add_argument("--failures", type=int, default=3, help="of each kind")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    header, (ours, theirs) = busy_header(), SPAWN.Pipe()
    SPAWN.Process(target=serve_twin, args=(theirs,), daemon=True).start()
    rig_settings = header.settings
    stimulator = rig_settings.stimulator.model_copy(update={"port": ours.recv()})
    settings = rig_settings.model_copy(update={"stimulator": stimulator})
    header = header.model_copy(update={"settings": settings})

    def twin_log():
        ours.send(True)
        return ours.recv()

    with ExitStack() as stack:
        stack.enter_context(remote_rig(rig_settings))
        for _ in range(os.cpu_count()):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        result = pulses(header, arguments.duration, twin_log)
        result |= stops(header, arguments.stops, twin_log)
        result |= failures(header, arguments.failures, twin_log)
    show(result, arguments.json)


if __name__ == "__main__":
    main()
