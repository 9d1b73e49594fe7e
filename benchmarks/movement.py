"""The EEG Motor Movement/Imagery runs that the accuracy, trigger and cap benchmarks share.

Movement against rest stands in for pain against rest. None of it is pain data.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from bci.formats.read import read_recording
from bci.settings.outputs import TherapySettings
from bci.signals import Label, Recording

LABELS: dict[str, Label] = {"T0": "rest", "T1": "pain", "T2": "pain"}
RUNS = ("R03", "R07", "R11")
DECODERS = ("classic", "riemann", "auto")
# Movement trials follow each other without a pause, so the usual therapy would hide all rest.
SHORTEST = TherapySettings(approach_s=0.5, contact_s=0.5, refractory_s=2)


def parse_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--decoder", action="append", choices=DECODERS, help="by default all")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if not (arguments.data / "eegmmidb").is_dir():
        parser.error(
            f"{arguments.data} has no folder eegmmidb; mne.datasets.eegbci fetches the runs"
        )
    arguments.decoder = arguments.decoder or DECODERS
    return arguments


def splits(data: Path) -> Iterator[tuple[str, list[Recording], Recording]]:
    """Each person three times: two runs to train on, and the third to test on."""
    for first in sorted((data / "eegmmidb").glob(f"S*{RUNS[0]}.edf")):
        person = first.name[:4]
        runs = [read_recording(first.with_name(f"{person}{run}.edf")) for run in RUNS]
        for test in runs:
            yield person, [run for run in runs if run is not test], test
