"""Hours of simulated time through the live loop's ring buffers, engine and recorder."""

import argparse
import gc
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import psutil
from remote_rig import show

from bci.formats.xdf import open_xdf
from bci.records.verify import verify
from bci.settings import Settings
from console.live.simulated import UNSEEN_DAY, simulated_header
from devices.inputs.sensors import Sensors
from devices.inputs.source import Source
from devices.lsl_library import lsl
from devices.recorder import Recorder
from devices.rig import open_session
from devices.run import LiveRun
from devices.simulated.person import SC_RATE_HZ, SimulatedPerson
from devices.simulated.players import PersonPlayer

STEP_S = 0.5


def measure(hours, path):
    """The loop's own code, called in turn in place of its threads, on a clock of ours."""
    header, player = simulated_header(Settings()), PersonPlayer(SimulatedPerson(day=UNSEEN_DAY))
    now_s, memory_mb, steps = 0.0, [], round(hours * 3600 / STEP_S)
    with (
        open_session(header.settings, eeg=False, sc=False, outside_markers=False) as session,
        patch.object(lsl(), "local_clock", lambda: now_s),
        patch.object(LiveRun, "start"),
    ):
        sensors: Sensors = session.sensors
        sensors.eeg = Source("EEG", player.channels, player.rate_hz, "uV")
        sensors.sc = Source("EDA", ("EDA",), SC_RATE_HZ, "uS")
        recorder = Recorder(path, header, sensors, session.journal)
        run, began = LiveRun(session, recorder, header), time.perf_counter()
        for step in range(1, steps + 1):
            now_s = step * STEP_S
            eeg, sc, markers = player.play(now_s)
            sensors.eeg.accept(*eeg)
            sensors.sc.accept(*sc)
            for marker in markers:
                session.journal.marker(marker)
            run.work()
            recorder.save()
            if step % (steps // 8) == 0:
                gc.collect()
                memory_mb.append(round(psutil.Process().memory_info().rss / 1e6))
        recorder.release()
        took_s = time.perf_counter() - began
    with open_xdf(path) as contents:
        recorded = next(stream.count for stream in contents.streams if stream.type == "EEG")
    found = verify(path)
    return {
        "times_real_time": round(now_s / took_s),
        "therapies": len(run.waves),
        "samples": recorded,
        "lost_samples": round(now_s * player.rate_hz) - recorded,
        "decisions": found.decisions,
        "mismatches": len(found.mismatch_times_s),
        "memory_mb_by_eighth": memory_mb,
        "memory_end_over_first_eighth": round(memory_mb[-1] / memory_mb[0], 3),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="each takes 200 MB of disk")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        show(measure(arguments.hours, Path(folder) / "run.xdf"), arguments.json)


if __name__ == "__main__":
    main()
