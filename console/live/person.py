"""Gathering a person's model and thresholds, from their folder or from options."""

from datetime import date
from pathlib import Path

from bci.errors import InputError, RefusedError
from bci.model import Model
from bci.records.people import Person
from bci.safety.arming import allowance_of
from bci.safety.rules import check_allowance
from bci.settings import Settings
from bci.signals import ProtocolName
from bci.treatment.profile import Levels, Profile
from bci.treatment.therapy import therapy_trains


def load_model(person: Person, path: Path | None) -> Model:
    if path is None and not person.model_path.exists():
        known = sorted(folder.name[4:] for folder in person.folder.parent.glob("sub-*"))
        raise InputError(
            f"{person.subject} has no model in {person.folder}. People in this study: "
            f"{', '.join(known) or 'none'}. Run `pain-bci calibrate --subject {person.subject}`, "
            "or give --model."
        )
    return Model.load(path or person.model_path)


def load_profile(
    person: Person, thresholds: str | None, protocol: ProtocolName, settings: Settings
) -> Profile | None:
    """Thresholds that the operator types count as measured today, but stay under a calibration."""
    calibrated = Profile.load(person.profile_path) if person.profile_path.exists() else None
    if thresholds is None:
        return calibrated
    nerves = [_levels(text) for text in thresholds.split("/", 1)]
    typed = Profile(
        subject=person.subject,
        protocol=protocol,
        measured_on=date.today(),
        frequency_hz=settings.therapy.frequency_hz,
        tibial=nerves[0],
        peroneal=nerves[-1],
        simulated=bool(calibrated and calibrated.simulated),
        stimulator=calibrated.stimulator if calibrated else None,
    )
    if calibrated:
        try:
            for train in therapy_trains(typed, settings):
                check_allowance(train, allowance_of(calibrated, settings))
        except RefusedError as error:
            raise InputError(f"{error} Lower --thresholds, or calibrate again.") from error
    return typed


def _levels(text: str) -> Levels:
    try:
        amplitude, low, high = text.split(",")
        return Levels(amplitude_ma=float(amplitude), low_width_us=int(low), high_width_us=int(high))
    except ValueError as error:
        raise InputError(
            f"--thresholds cannot be {text!r}. Give the amplitude in steps of 0.5 mA, then the low "
            "and the high width from 20 us, as in 8,100,250; for two nerves, 8,100,250/6.5,120,300."
        ) from error
