"""How far a person's calibration has come."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field

from bci.base.storage import Frozen, Stored
from bci.errors import InputError
from bci.records.people import Person
from bci.settings.outputs import StimulatorSettings
from bci.signals import ProtocolName
from bci.treatment.profile import Levels, Profile

Site = Literal["tibial", "peroneal", "pain"]


class PainRatings(Frozen):
    """A patient's pain in the calibration's two kinds of block. None is no answer."""

    focus: int | None = Field(ge=0, le=10)
    rest: int | None = Field(ge=0, le=10)


class Progress(Stored):
    """Saved after each step. The profile and the model are replaced only when all are done."""

    FORMAT = "pain-bci calibration"
    VERSION = 2

    subject: str
    protocol: ProtocolName
    simulated: bool
    day: date  # of the screening and the levels
    frequency_hz: float
    stimulator: StimulatorSettings | None = None
    screening: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    levels: dict[Site, Levels] = {}  # noqa: RUF012
    recordings: tuple[str, ...] = ()  # relative to the person's folder
    ratings: PainRatings | None = None
    thresholds_only: bool = False  # the model stays
    finished: bool = False

    def without_levels(self) -> Self:
        return self.model_copy(update={"screening": {}, "levels": {}})

    def profile(self) -> Profile:
        return Profile(
            subject=self.subject,
            protocol=self.protocol,
            measured_on=self.day,
            frequency_hz=self.frequency_hz,
            tibial=self.levels["tibial"],
            peroneal=self.levels["peroneal"],
            pain=self.levels.get("pain"),
            recordings=self.recordings,
            simulated=self.simulated,
            stimulator=self.stimulator,
        )


def progress_path(person: Person) -> Path:
    return person.file("calibration.json")


def pain_ratings(person: Person) -> PainRatings | None:
    """Those of a patient's latest calibration, if it asked for them."""
    return Progress.load(path).ratings if (path := progress_path(person)).exists() else None


def stored_files(person: Person, simulated: bool) -> tuple[Progress | None, Profile | None]:
    """What an earlier calibration left. Simulated and real results never share a folder."""
    progress = Progress.load(path) if (path := progress_path(person)).exists() else None
    profile = Profile.load(path) if (path := person.profile_path).exists() else None
    kinds = {each.simulated for each in (progress, profile) if each}
    if not kinds and person.model_path.exists():
        kinds = {False}  # trained from someone's files
    if kinds - {simulated}:
        held, now = ("real", "simulated") if simulated else ("simulated", "real")
        raise InputError(
            f"{person.folder} holds a {held} calibration, and this one would be {now}. "
            "Use another --subject ID, or move that folder away."
        )
    for each in (progress, profile):
        if each and each.subject != person.subject:
            raise InputError(
                f"{person.folder} holds the calibration of {each.subject}. Use that ID, with the "
                "same letter case, or move that folder away."
            )
    return progress, profile
