"""All the questions of arming, asked without arming."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bci.errors import InputError
from bci.live.judge import SignalJudge
from bci.records.bench import bench_warnings
from bci.records.people import Person
from bci.records.record import Header
from bci.safety.arming import Consent, stimulator_problem
from bci.settings import Settings
from calibration.fitting.montage import montage_note
from console.live.person import load_model, load_profile
from devices.inputs.osc import OscSource
from devices.inputs.sensors import Sensors
from devices.inputs.source import Link
from devices.recorder import disk_problem
from devices.rig import wanted_sensors
from devices.run import person_problems, signal_problems
from devices.stimulators.process.parent import GateProcess


@dataclass
class Checkup:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    links: dict[str, Link] = field(default_factory=dict)
    bad_channels: dict[str, str] = field(default_factory=dict)
    osc_heard: dict[str, str] = field(default_factory=dict)


def check(
    settings: Settings,
    subject: str | None,
    model_path: Path | None,
    thresholds: str | None,
    consent: Consent,
) -> Checkup:
    found = Checkup()
    person = Person.at(settings.study.folder, subject or "unnamed")
    model = profile = None
    if subject is not None:
        with _noting(found):
            model = load_model(person, model_path)
        with _noting(found):
            profile = load_profile(person, thresholds, "healthy", settings)
    header = Header(
        subject=person.subject, task="check", settings=settings, model=model, profile=profile
    )
    if subject is not None:
        found.problems += person_problems(header, consent)
    with closing(GateProcess(settings)) as gate:
        _check_sensors(header, found)
        simulated = bool(profile and profile.simulated)
        found.problems.append(stimulator_problem(gate, settings, simulated))
        found.warnings += gate.health.warnings
        if gate.identity and not gate.identity.simulated:
            found.warnings += bench_warnings(settings)
        name = gate.identity.description if gate.identity else "no answer"
        found.links["Stimulator"] = Link(bool(gate.identity), name)
    found.problems.append(disk_problem(person.profile_path))
    found.problems = [problem for problem in found.problems if problem]
    return found


def _check_sensors(header: Header, found: Checkup) -> None:
    with ExitStack() as stack:
        sensors = None
        with _noting(found):
            sensors = stack.enter_context(Sensors(header.settings, **wanted_sensors(header)))
            found.bad_channels = sensors.bad_channels()
            if header.model:
                header.engine(0, sensors.eeg, sensors.sc)
            judge = SignalJudge(header, sensors)
            found.problems += signal_problems(header, sensors, judge)
            found.bad_channels = (quality := judge.judge()).bad
            found.warnings += quality.warnings()
            if sensors.eeg and not header.model and (note := montage_note(sensors.eeg.channels)):
                found.warnings.append(note)
        if sensors is None:  # skin conductance may be there all the same
            found.links["EEG"] = Link(False, "not opened")
            with _noting(Checkup()):
                sensors = stack.enter_context(Sensors(header.settings, eeg=False))
        if sensors is not None:
            found.links |= sensors.links()
            if isinstance(sensors.sc, OscSource):
                found.osc_heard = {name: heard[1] for name, heard in sensors.sc.heard.items()}


@contextmanager
def _noting(found: Checkup) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        found.problems.append(str(error))
