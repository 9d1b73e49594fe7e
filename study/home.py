"""A study as a whole: creating it, opening it, rehearsing, and who belongs to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from bci.base.storage import move, write_atomically
from bci.errors import InputError
from bci.records.people import Person
from bci.settings import Settings
from bci.settings.file import DEFAULT_PATH, default_config, load_settings
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from study.allocation import USUAL_DURATION_S, Allocation, allocate, check_duration
from study.folder import known_spelling, locked, people_in
from study.logbook import Logbook, append, subjects_of
from study.outcomes import Outcomes
from study.runs import is_simulated, record_if_any

REHEARSAL_DURATION_S = 30.0


@dataclass(frozen=True)
class Study:
    """A study's settings, and its home: the folder of its `config.toml`."""

    home: Path
    settings: Settings

    @property
    def folder(self) -> Path:
        """Where the people's folders and the study's own files are."""
        return self.home / self.settings.study.folder

    @property
    def config_path(self) -> Path:
        return self.home / DEFAULT_PATH

    @property
    def name(self) -> str:
        return self.home.resolve().name

    @property
    def rehearsal(self) -> bool:
        return Logbook.of(self.folder).rehearsal


def holds_study(folder: Path) -> bool:
    files = (stored.path(folder) for stored in (Allocation, Outcomes, Logbook))
    return any(path.exists() for path in files) or bool(people_in(folder))


def create_study(
    home: Path, *, crossover: bool = True, duration_s: float = USUAL_DURATION_S
) -> Study:
    """A blinded crossover whose runs last `duration_s`, or else a study of open runs."""
    return _create(home, Logbook(), duration_s if crossover else None)


def rehearse(
    home: Path, *, duration_s: float = REHEARSAL_DURATION_S, afresh: bool = False
) -> Study:
    """A short crossover for simulated people. With `afresh`, an earlier one is set aside."""
    if (earlier := _study_at(home)) and holds_study(earlier.folder):
        if not earlier.rehearsal:
            raise InputError(f"{home} holds a real study. Rehearse in a folder of its own.")
        if not afresh:
            return earlier
        places = (earlier.folder.with_name(f"{earlier.folder.name}.{n}") for n in count(1))
        try:
            move(earlier.folder, next(place for place in places if not place.exists()))
        except OSError as error:
            raise InputError(
                f"Cannot set {earlier.folder} aside: {error.strerror}. Close what uses it."
            ) from error
    return _create(home, Logbook(rehearsal=True), duration_s)


def open_study(path: Path) -> Study:
    """The study whose home, `config.toml` or data folder is `path`. It creates nothing."""
    path = path.resolve()
    home = path.parent if path.name == DEFAULT_PATH.name else path
    if study := _study_at(home):
        return study
    if holds_study(home):
        above = _study_at(home.parent)
        return above if above and above.folder == home else _placed(home, Settings(), home)
    raise InputError(
        f"{path} holds no study. Choose the folder with the study's config.toml, or create one."
    )


def _study_at(home: Path) -> Study | None:
    """Commands need no settings file, so a `data` folder alone makes a study too."""
    home = home.resolve()
    configured = (home / DEFAULT_PATH).is_file()
    settings = load_settings(home / DEFAULT_PATH) if configured else Settings()
    study = _placed(home, settings, (home / settings.study.folder).resolve())
    return study if configured or holds_study(study.folder) else None


def _placed(home: Path, settings: Settings, folder: Path) -> Study:
    """With full paths in the settings, so that the working directory is no matter."""
    section = settings.study.model_copy(update={"folder": str(folder)})
    own = home / settings.vr.language  # a lab's own texts for the beach
    vr = settings.vr.model_copy(update={"language": str(own)}) if own.is_file() else settings.vr
    return Study(home, settings.model_copy(update={"study": section, "vr": vr}))


def _create(home: Path, logbook: Logbook, duration_s: float | None) -> Study:
    check_duration(duration_s)
    earlier = _study_at(home)
    if holds_study(home) or (earlier and holds_study(earlier.folder)):
        raise InputError(f"{home} holds a study already. Open it, or choose another folder.")
    if not earlier:
        write_atomically(home / DEFAULT_PATH, default_config())
    study = open_study(home)
    with locked(study.folder):
        logbook.save(Logbook.path(study.folder))
    if duration_s is not None:
        allocate(study.folder, [], duration_s=duration_s)
    return study


def enrol(study: Study, text: str, protocol: ProtocolName | None = None) -> str:
    """Add a person, and return their ID. In a crossover, their first run allocates them."""
    known, allocation = subjects_of(study.folder), Allocation.of(study.folder)
    if (subject := known_spelling(text.strip(), known)) in known:
        raise InputError(f"{subject} is in this study already. Give the new person another ID.")
    if allocation:
        allocation.require_blinded()
    append(study.folder, subject, "enrolled", protocol=protocol)
    return subject


def new_study_notices(folder: Path) -> list[str]:
    """What to tell the operator before the first thing is stored in a folder."""
    if holds_study(folder):
        return []
    return [
        f"There was no study in {folder.resolve()}, so this starts a new one. If you meant "
        "another study, go to its folder and give the command again."
    ]


def admit(folder: Path, *, simulated: bool) -> list[str]:
    """Call this before a person is measured, and show what it returns."""
    if Logbook.of(folder).rehearsal and not simulated:
        raise InputError(f"{folder} is a rehearsal, and takes no real person. Open their study.")
    return new_study_notices(folder)


def profile_if_any(person: Person) -> Profile | None:
    """One person's damaged file must not close the study. Their next run names it."""
    try:
        return Profile.load(person.profile_path)
    except InputError:
        return None


def simulation_of(person: Person) -> bool | None:
    """Whether the person is simulated, or None where nothing of them was measured yet."""
    if profile := profile_if_any(person):
        return profile.simulated
    records = filter(None, map(record_if_any, person.recordings()))
    kinds = {is_simulated(record) for record in records}
    return False not in kinds if kinds else None


def people_to_analyse(folder: Path) -> tuple[list[str], list[str]]:
    """Who is kept, and who is left out: simulated people, as soon as there is a real one."""
    kinds = {subject: simulation_of(Person.at(folder, subject)) for subject in subjects_of(folder)}
    allocation = Allocation.of(folder)
    # Scores for someone who has neither a recording nor an allocation came from paper.
    on_paper = {key.subject for key in Outcomes.of(folder).scores() if kinds[key.subject] is None}
    on_paper -= set(allocation.subjects if allocation else ())
    if Logbook.of(folder).rehearsal or not (False in kinds.values() or on_paper):
        return list(kinds), []
    return [each for each in kinds if not kinds[each]], [each for each in kinds if kinds[each]]


def split_rehearsals(recordings: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The recordings to keep, and the simulated ones to leave out because others are real."""
    simulated = [each for each in recordings if (r := record_if_any(each)) and is_simulated(r)]
    real = [each for each in recordings if each not in simulated]
    return (real, simulated) if real else (simulated, [])
