"""Time and memory to read a long live recording, beside pyxdf. The samples are noise."""

import argparse
import json
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pyxdf

from bci.formats.read import read_recording
from bci.formats.xdf.writer import XdfWriter
from bci.sensing.channels import PRESETS
from bci.settings import Settings

RATE_HZ = 500
CHUNK_S = 0.25
PYXDF_MOST_HOURS = 1  # it holds every channel more than once


def write(path: Path, hours: float) -> None:
    """24 channels and three slow streams, in chunks as short as the live recorder's."""
    labels = PRESETS["smarting-motor"].split()
    noise = np.random.default_rng(0).normal(0, 20, (round(CHUNK_S * RATE_HZ), len(labels)))
    with XdfWriter(path) as writer:
        eeg = writer.add_stream("EEG", "EEG", labels, RATE_HZ, "float32", unit="uV")
        slow = [
            writer.add_stream(kind, kind, ["value"], 1 / CHUNK_S, "float32")
            for kind in ("EDA", "pain-bci decisions", "pain-bci frames")
        ]
        for start_s in np.arange(0, hours * 3600, CHUNK_S):
            writer.write(eeg, start_s + np.arange(len(noise)) / RATE_HZ, noise)
            for stream in slow:
                writer.write(stream, [start_s], [[2.0]])


def measure(path: Path, hours: float) -> dict[str, float]:
    settings = Settings()
    started = time.process_time()
    read_recording(path, settings, channels=settings.decoding.channels)
    figures = {"hours": hours, "read_cpu_s": time.process_time() - started}
    tracemalloc.start()
    eeg = read_recording(path, settings, channels=settings.decoding.channels).eeg
    assert eeg is not None
    figures["peak_over_kept_samples"] = tracemalloc.get_traced_memory()[1] / eeg.samples.nbytes
    tracemalloc.stop()
    if hours <= PYXDF_MOST_HOURS:
        started = time.process_time()
        pyxdf.load_xdf(path)
        figures["pyxdf_over_ours"] = (time.process_time() - started) / figures["read_cpu_s"]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=1, help="190 MB of scratch space each")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.xdf"
        write(path, arguments.hours)
        figures = measure(path, arguments.hours)
    lines = (f"{name}: {value:.2f}" for name, value in figures.items())
    print(json.dumps(figures) if arguments.json else "\n".join(lines))


if __name__ == "__main__":
    main()
