"""The skin conductance under painful heat that the prior and its benchmark share.

Healthy people, 1 s at 48 degrees Celsius, with no EEG and no non-painful control.
"""

import argparse
from pathlib import Path

from bci.formats.read import read_recording
from bci.signals import Label, Recording

LABELS: dict[str, Label] = {"heat": "pain"}


def parse_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if not (arguments.data / "heat_pain").is_dir():
        parser.error(f"{arguments.data} has no folder heat_pain; see docs/method/accuracy.md")
    return arguments


def people(data: Path) -> dict[str, list[list[Recording]]]:
    """Each person's runs, day by day."""
    return {
        person.name: [
            [read_recording(path) for path in sorted(day.glob("beh/*_physio.tsv.gz"))]
            for day in sorted(person.glob("ses-*"))
        ]
        for person in sorted((data / "heat_pain").glob("sub-*"))
    }
