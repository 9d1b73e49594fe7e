"""The operator's key presses for thresholds, from screening to the end, on the simulated person.

    python benchmarks/key_presses.py

The person's thresholds are invented. Someone with a wider range between "just felt" and
"strong" needs more presses.
"""

import tempfile
from datetime import date
from pathlib import Path

from bci.model import Model
from bci.records.people import Person
from bci.settings import Settings
from calibration.wizard.calibration import Calibration
from calibration.wizard.desk import Desk
from calibration.wizard.progress import Progress, progress_path
from calibration.wizard.simulated import SimulatedOperator
from devices.simulated import sensation
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession

MODEL = Path(__file__).parents[1] / "tests" / "stored" / "model-v1-classic.json"
USUAL_UC = sensation.THRESHOLD_UC


class Counting(SimulatedOperator):
    presses = 0

    def answer(self):
        self.presses += 1
        return super().answer()


def visit(person, ramp="quick", change=0.0):
    sensation.THRESHOLD_UC = USUAL_UC * (1 + change)
    with SimulatedSession(Settings(), SimulatedPerson(rate_hz=125)) as session:
        operator = Counting(session, 0)
        Calibration(person, None, thresholds_only=True, ramp=ramp)(Desk(session, person, operator))
    return operator.presses


def presses(protocol, ramp, change):
    """Those of a first visit, or with a `change` of the thresholds, those of the visit after."""
    with tempfile.TemporaryDirectory() as folder:
        person = Person.at(folder, "A")
        Model.load(MODEL).model_copy(update={"protocol": protocol}).save(person.model_path)
        # A model with no thresholds beside it counts as a real person's, which no simulation joins.
        Progress(
            subject="A", protocol=protocol, simulated=True, day=date.min, frequency_hz=50
        ).save(progress_path(person))
        first = visit(person, ramp)
        return first if change is None else visit(person, ramp, change)


def main():
    rows = {
        "first visit, published ramp": ("published", None),
        "first visit": ("quick", None),
        "return visit": ("quick", 0.0),
        **{f"return visit, thresholds {c:+.0%}": ("quick", c) for c in (-0.3, -0.1, 0.1, 0.2, 0.3)},
    }
    print(f"{'':34}healthy  patient")
    for name, row in rows.items():
        print(f"{name:34}{presses('healthy', *row):7}{presses('patient', *row):9}")


if __name__ == "__main__":
    main()
