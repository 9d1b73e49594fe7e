"""An armed run over real sockets, 24 channels at 500 Hz: delays, lost samples and memory."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from remote_rig import remote_rig, show, spread_ms

from bci.formats.xdf import read_xdf
from bci.records.record import DECISIONS, PULSES, read_record
from bci.records.verify import verify
from bci.safety.arming import Consent
from bci.settings import Settings
from console.live.simulated import simulated_header
from devices.rig import open_run


def measure(minutes, path):
    header, memory_mb = simulated_header(Settings()), []
    with remote_rig(header.settings) as rig, open_run(header, path) as run:
        run.arm(Consent())
        for _ in range(10):
            time.sleep(6 * minutes)
            memory_mb.append(psutil.Process().memory_info().rss / 1e6)
    run.session.raise_if_faulted()
    tables, eeg = read_record(path).tables, read_xdf(path, types=["EEG"]).streams[0]
    decisions = tables[DECISIONS]
    last_sample_s = decisions["time_s"] - 1.001 / eeg.rate_hz
    pushed_s = rig.pushed_s[np.searchsorted(rig.pushed_until_s, last_sample_s)]
    delays_s = decisions["time_s"] + decisions["delay_s"] - pushed_s
    decided = ~np.isnan(decisions["p_fused"])
    return {
        "push_to_decision_ms": spread_ms(delays_s[decided]),
        # With the wait for the rig's next chunk, which comes every 20 ms.
        "window_end_to_decision_ms": spread_ms(decisions["delay_s"][decided]),
        "planned_to_twin_ms": spread_ms(rig.pulses_s - tables[PULSES]["planned_s"]),
        "therapies": len(run.waves),
        "skipped_pulses": run.session.gate.skipped_pulses,
        "late_decisions": run.late_decisions,
        "samples": len(eeg.times_s),
        "lost_samples": round(np.ptp(eeg.times_s) * eeg.rate_hz) + 1 - len(eeg.times_s),
        "mismatches": len(verify(path).mismatch_times_s),
        "memory_end_over_first_fifth": round(memory_mb[-1] / memory_mb[1], 3),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        show(measure(arguments.minutes, Path(folder) / "run.xdf"), arguments.json)


if __name__ == "__main__":
    main()
