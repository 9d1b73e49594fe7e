"""People's calibrations side by side: their own ratings, and each feature by condition.

These are Figures 2c and 4 of Aurucci et al. (2023).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.records.people import Person
from bci.records.record import read_record
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from calibration.features import feature_means
from calibration.wizard.progress import pain_ratings
from study.analysis import statistics
from study.analysis.statistics import Comparison

LABELS = ("pain", "nonpain", "rest")
ByLabel = dict[str, dict[str, float]]  # then by person


@dataclass
class Calibrations:
    ratings: ByLabel = field(default_factory=lambda: {"pain": {}, "rest": {}})  # of patients
    # By protocol and signal, then by feature. Patients and volunteers are never pooled.
    features: dict[tuple[ProtocolName, str], dict[str, ByLabel]] = field(default_factory=dict)
    people: int = 0
    simulated: list[bool] = field(default_factory=list)  # for each person with recordings
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Feature:
    comparison: Comparison
    corrected_p: float | None  # of the conditions as a whole, by Holm over a signal's features


def read_calibrations(
    folder: Path, subjects: Sequence[str], progress: Callable[[float], None] = lambda share: None
) -> Calibrations:
    """Each person's latest calibration."""
    people = [p for each in subjects if (p := Person.at(folder, each)).profile_path.exists()]
    found = Calibrations(people=len(people))
    for done, person in enumerate(people, 1):
        try:
            profile = Profile.load(person.profile_path)
            found.simulated += [profile.simulated] * bool(profile.recordings)
            _add_ratings(found, person)
            if profile.recordings and len(people) >= statistics.LEAST_PEOPLE:
                _add_features(found, person, profile)
        except InputError as error:
            found.warnings.append(f"The features of {person.subject} are left out: {error}")
        progress(done / len(people))
    return found


def _add_ratings(found: Calibrations, person: Person) -> None:
    if ratings := pain_ratings(person):
        for label, rating in (("pain", ratings.focus), ("rest", ratings.rest)):
            if rating is not None:
                found.ratings[label][person.subject] = rating


def _add_features(found: Calibrations, person: Person, profile: Profile) -> None:
    paths = [person.folder / name for name in profile.recordings]
    settings = read_record(paths[0]).header.settings
    recordings = [read_recording(path, settings) for path in paths]
    for signal, features in feature_means(recordings, settings, profile.protocol).items():
        known = found.features.setdefault((profile.protocol, signal), {})
        for name, means in features.items():
            for label, mean in means.items():
                known.setdefault(name, defaultdict(dict))[label][person.subject] = mean


def compare_features(features: dict[str, ByLabel]) -> dict[str, Feature]:
    """Friedman's test for three conditions and a paired test for two, as in the paper."""
    comparisons = {
        name: statistics.compare({label: values.get(label, {}) for label in LABELS})
        for name, values in features.items()
    }
    corrected = statistics.holm([_overall_p(each) for each in comparisons.values()])
    return {
        name: Feature(comparisons[name], p) for name, p in zip(features, corrected, strict=True)
    }


def _overall_p(comparison: Comparison) -> float | None:
    if len(comparison.pairs) == 1:
        return next(iter(comparison.pairs.values())).p
    return comparison.friedman.p if comparison.friedman else None
