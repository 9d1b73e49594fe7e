"""Gathering a person's model and thresholds, from their folder or from options."""

from datetime import date
from pathlib import Path

from bci.errors import InputError
from bci.model import Model
from bci.people import Person
from bci.profile import Levels, Profile
from bci.settings import Settings
from bci.signals import ProtocolName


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
    """Thresholds that the operator types count as measured today."""
    if thresholds is None:
        return Profile.load(person.profile_path) if person.profile_path.exists() else None
    nerves = [_levels(text) for text in thresholds.split("/", 1)]
    return Profile(
        subject=person.subject,
        protocol=protocol,
        measured_on=date.today(),
        frequency_hz=settings.therapy.frequency_hz,
        tibial=nerves[0],
        peroneal=nerves[-1],
    )


def _levels(text: str) -> Levels:
    try:
        amplitude, low, high = text.split(",")
        return Levels(amplitude_ma=float(amplitude), low_width_us=int(low), high_width_us=int(high))
    except ValueError as error:
        raise InputError(
            f"--thresholds cannot be {text!r}. Give the amplitude in steps of 0.5 mA, then the low "
            "and the high width from 10 us, as in 8,100,250; for two nerves, 8,100,250/6.5,120,300."
        ) from error
