"""The console's frame rate at 24 channels and 500 Hz, and what the window costs the pulses."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from remote_rig import remote_rig

from bci.records.record import PULSES, Header, read_record
from bci.safety.arming import Consent
from bci.settings import Settings
from console.app.application import start_qt
from console.live.simulated import simulated_header
from devices.lsl_library import now_s
from devices.rig import open_run
from devices.run import LiveRun
from devices.simulated.rig import private_settings


def busy_header() -> Header:
    """A simulated person whose every decision starts a therapy, whatever they feel."""
    return simulated_header(Settings()).model_copy(update={"schedule_s": (1.0,) * 1000})


def watch(run: LiveRun, duration_s: float, size: list[int]) -> dict[str, float]:
    """Frames are counted as the EEG is painted, not as the timer asks for them."""
    from PyQt6.QtCore import QEvent, QObject

    from console.app.pages.live import LiveView
    from console.app.shell import Shell

    painted_s: list[float] = []

    class Counter(QObject):
        def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
            if event and event.type() == QEvent.Type.Paint:
                painted_s.append(time.perf_counter())
            return False

    run.session.end_s = now_s() + duration_s
    window, counter = Shell(), Counter()
    view = LiveView(run, on_end=window.close)
    assert view.eeg is not None
    view.eeg.paper.installEventFilter(counter)
    window.put(view)
    window.setFixedSize(*size)
    busy_s = time.thread_time()
    window.run()
    intervals_s = np.diff(painted_s)
    return {
        "frames_per_s": 1 / intervals_s.mean(),
        "frame_interval_p99_ms": 1000 * np.percentile(intervals_s, 99),
        "cpu_per_frame_ms": 1000 * (time.thread_time() - busy_s) / len(painted_s),
    }


def measure(header: Header, duration_s: float, size: list[int] | None) -> dict[str, float]:
    header = header.model_copy(update={"settings": private_settings(header.settings)})
    result = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.xdf"
        with remote_rig(header.settings), open_run(header, path) as run:
            run.arm(Consent(override_chance=True))
            if size:
                result = watch(run, duration_s, size)
            else:
                time.sleep(duration_s)
        run.session.raise_if_faulted()
        pulses = read_record(path).tables[PULSES]
    late_ms = 1000 * (pulses["time_s"] - pulses["planned_s"])
    result |= {
        "pulses": len(late_ms),
        "skipped_pulses": run.session.gate.skipped_pulses,
        "lateness_median_ms": np.median(late_ms),
        "lateness_p99_ms": np.percentile(late_ms, 99),
        "lateness_max_ms": late_ms.max(),
    }
    return {name: round(value, 2) for name, value in result.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=60, help="seconds for each of two runs")
    parser.add_argument("--size", nargs=2, type=int, default=[1920, 1080], help="of the window")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.duration < 10:
        parser.error("--duration must be 10 or more, to hold a whole therapy")
    platform, header = start_qt().platformName(), busy_header()
    closed = measure(header, options.duration, None)
    opened = measure(header, options.duration, options.size)
    if options.json:
        print(
            json.dumps(
                {"platform": platform, "size": options.size, "closed": closed, "open": opened}
            )
        )
        return
    print(f"{f'window ({platform})':24}{'closed':>10}{'open':>10}")
    for name, value in opened.items():
        print(f"{name:24}{closed.get(name, ''):>10}{value:>10}")


if __name__ == "__main__":
    main()
