"""A study that stays open all day: one beach, and its devices, real or rehearsed, step by step."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NamedTuple

from bci.errors import InputError
from bci.records.people import Person
from bci.safety.arming import Consent
from bci.settings import Settings
from bci.settings.file import change_settings, load_settings
from bci.signals import ProtocolName
from console.live import checkup
from console.live.procedure import session_for
from console.live.simulated import UNSEEN_DAY, simulated_header
from console.live.visit import header_for, open_visit
from devices.inputs import discovery
from devices.inputs.discovery import Choice
from devices.inputs.sensors import Sensors
from devices.inputs.source import Link
from devices.run import LiveRun
from devices.session import Session
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.rig import Rig, private_settings
from devices.vr.bridge import VrBridge
from study.allocation import Allocation
from study.home import Study, enrol, holds_study, open_study
from study.logbook import Logbook
from study.status import before_unblinding
from study.steps import PersonState, states_of

EEG, SKIN, STIMULATOR = "EEG", "Skin conductance", "Stimulator"
BOARDS = "Amplifiers that are reached without LSL"
NO_SKIN = Choice("Do without", {"sc": {"source": "none"}})
RunKind = Literal["next", "test", "demo"]  # "next" is the person's next run in the study


class Overview(NamedTuple):
    design: str
    states: list[PersonState]
    unblinding: str  # what to know before unblinding; empty where nothing is blinded
    warnings: tuple[str, ...] = ()


class Lab:
    """A rehearsal opens no real device, whatever its settings say."""

    def __init__(self, study: Study) -> None:
        self.study, self.rehearsal = study, study.rehearsal
        self.written_settings = self._as_written()
        self._beach: VrBridge | None = None
        self._held = holds_study(study.folder)
        self.beach_trouble = ""
        self._changing = threading.RLock()

    @property
    def settings(self) -> Settings:
        return self.study.settings

    def person(self, subject: str) -> Person:
        return Person.at(self.study.folder, subject)

    def require_in_place(self) -> None:
        """Or a study whose disk was pulled would seem empty, and begin anew without blinding."""
        if holds_study(self.study.folder):
            self._held = True
        elif self._held:
            raise InputError(
                f"The study is no longer in {self.study.folder}. Connect its disk again, or move "
                "it back, or open it in its new place from Start."
            )

    def enrol(self, text: str, protocol: ProtocolName) -> str:
        self.require_in_place()
        return enrol(self.study, text, protocol)

    def overview(self) -> Overview:
        self.require_in_place()
        allocation, states = Allocation.of(self.study.folder), states_of(self.study)
        if not allocation:
            new = (
                f"There is no data in {self.study.folder}, so adding a person starts a new study, "
                "which is not blinded. If this one has begun, put its data back first."
            )
            return Overview("Open runs", states, "", () if self._held else (new,))
        if not allocation.blinded():
            return Overview("Crossover, unblinded", states, "")
        return Overview("Blinded crossover", states, before_unblinding(self.study))

    def change(self, changes: Mapping[str, Mapping[str, object]]) -> None:
        """Write settings, and work by them from the next step on."""
        with self._changing:
            if (folder := changes.get("study", {}).get("folder")) is not None:
                self._check_move(str(folder))
            elif not self.study.config_path.exists():  # or the new file would point elsewhere
                self.require_in_place()
                here = {"folder": self.written_settings.study.folder}
                changes = {**changes, "study": {**changes.get("study", {}), **here}}
            self.written_settings = change_settings(self.study.config_path, changes)
            self.study = open_study(self.study.home)
            if "vr" in changes:
                self.close()
                self.beach()

    def beach(self) -> VrBridge:
        """The one beach, so that the participant's page stays connected between the steps."""
        with self._changing:
            try:
                self._beach = self._beach or self._open_beach()
            except InputError as error:
                self.beach_trouble = str(error)
                raise
            self.beach_trouble = ""
            return self._beach

    def beach_link(self) -> Link:
        if not (beach := self._beach):
            return Link(False, self.beach_trouble or "Opening ...")
        if beach.connected:
            return Link(True, f"Open at {beach.url}")
        return Link(False, f"Open {beach.url} on the participant's screen.")

    def close(self) -> None:
        with self._changing:
            if self._beach:
                self._beach.close()
            self._beach = None

    def look_around(self) -> dict[str, list[Choice]]:
        """What there is to choose from, for each device. It takes a few seconds."""
        if self.rehearsal:
            simulated = Choice("Simulated, since a rehearsal opens no real device", {})
            return {name: [simulated] for name in (EEG, SKIN, STIMULATOR)}
        return {
            EEG: discovery.eeg_streams(self.settings),
            BOARDS: discovery.eeg_boards(),
            SKIN: [*discovery.skin_sources(self.settings), NO_SKIN],
            STIMULATOR: discovery.serial_ports(),
        }

    def check(self) -> checkup.Checkup:
        with self._devices() as settings:
            return checkup.check(settings, None, None, None, Consent())

    @contextmanager
    def sensors(self) -> Iterator[Sensors]:
        with self._devices() as settings, Sensors(settings) as sensors:
            yield sensors

    def session(self, person: Person, *, sensors: bool = True) -> Session:
        """For a guided procedure."""
        return session_for(
            person, self.settings, simulate=self.rehearsal, sensors=sensors, scene=self.beach()
        )

    @contextmanager
    def run(
        self,
        subject: str,
        kind: RunKind,
        say: Callable[[str], None],
        progress: Callable[[float], None],
    ) -> Iterator[LiveRun]:
        """A disarmed run. The demo's person is trained first, which is what `progress` tells of."""
        if kind == "demo":
            self._calibrate_for_demo(self.person(subject), progress)
        header = header_for(self.settings, subject, test=kind == "test")
        condition = None if kind == "next" else "active"
        with self._devices(UNSEEN_DAY + len(self.person(subject).recordings())) as settings:
            header = header.model_copy(update={"settings": settings})
            with open_visit(header, condition=condition, say=say, scene=self.beach()) as run:
                yield run

    def _check_move(self, folder: str) -> None:
        """Another folder must be this study's data, moved there, and never a new study."""
        place = self.study.home / folder
        if self.rehearsal or Logbook.of(place).rehearsal:
            raise InputError("A rehearsal keeps its folder, so that it never meets real people.")
        if not holds_study(place):
            raise InputError(f"{place} holds no study. Move the data there first.")

    def _open_beach(self) -> VrBridge:
        """A rehearsal gives way to whoever has the port."""
        try:
            return VrBridge(self.settings.vr, armed=lambda: False)
        except InputError:
            if not self.rehearsal:
                raise
        return VrBridge(self.settings.vr.model_copy(update={"beach_port": 0}), armed=lambda: False)

    def _calibrate_for_demo(self, person: Person, progress: Callable[[float], None]) -> None:
        """Once. They then stand among the people, ready for a visit."""
        assert self.rehearsal
        if not (person.model_path.exists() and person.profile_path.exists()):
            header = simulated_header(self.settings, progress)
            assert header.model and header.profile
            header.profile.save(person.profile_path)
            header.model.save(person.model_path)

    @contextmanager
    def _devices(self, day: int = 0) -> Iterator[Settings]:
        """The settings to open devices by. For a rehearsal, they name a rig of its own."""
        if not self.rehearsal:
            yield self.settings
            return
        settings = private_settings(self.settings)
        player = PersonPlayer(
            SimulatedPerson(day=day), pain_channel=settings.stimulator.pain_channel
        )
        with Rig(settings, player):
            yield settings

    def _as_written(self) -> Settings:
        """With the study's folder as the file has it, and not as a full path."""
        study = self.study
        if study.config_path.exists():
            return load_settings(study.config_path)
        return Settings.model_validate(
            {"study": {"folder": str(study.folder.relative_to(study.home))}}
        )
