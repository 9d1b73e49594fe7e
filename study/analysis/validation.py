"""The validation protocol's analysis: four conditions, compared within people."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean, linear_regression

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.records.people import Person
from bci.records.record import Record, read_record
from bci.sensing.channels import find_channels
from bci.sensing.montage import main_channels
from study.analysis import statistics
from study.analysis.responses import eeg_responses, sc_responses
from study.analysis.statistics import Comparison, Paired
from study.home import people_to_analyse
from study.runs import is_simulated

CONDITIONS = {"vr+tens": "VR+TENS", "tens": "TENS", "vr": "VR", "control": "Control"}
MEASURES = {
    "rating": "Rating (0-10)",
    "slope": "Rating's slope (per trial)",
    "evoked": "Evoked potential (µV)",
    "alpha": "Alpha change (dB)",
    "beta": "Beta change (dB)",
    "spectral_entropy": "Spectral entropy change",
    "fractal_dimension": "Fractal dimension change",
    "sc": "Skin conductance rise (µS)",
}
PAINFUL_STIMULI = 60
LEAST_RATINGS = 10  # fewer are a false start


@dataclass
class Block:
    """One person in one condition."""

    subject: str
    condition: str
    simulated: bool
    ratings: list[float]  # of the painful stimuli, in order
    measures: dict[str, dict[str, float]]  # by label, then by measure
    clean_trials: int = 0  # painful ones, in the EEG


@dataclass
class Validation:
    blocks: list[Block] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def values(self, measure: str, label: str = "pain") -> dict[str, dict[str, float]]:
        """By condition, then by person."""
        return {
            condition: {
                block.subject: block.measures[label][measure]
                for block in self.blocks
                if block.condition == condition and measure in block.measures[label]
            }
            for condition in CONDITIONS
        }

    def compare(self, measure: str) -> Comparison:
        return statistics.compare(self.values(measure))

    def pain_against_nonpain(self, measure: str) -> Paired:
        """Each person gives one difference, their mean over the conditions."""
        by_person = defaultdict(list)
        for block in self.blocks:
            pain, nonpain = block.measures["pain"], block.measures["nonpain"]
            if measure in pain and measure in nonpain:
                by_person[block.subject].append(pain[measure] - nonpain[measure])
        return statistics.paired([fmean(each) for each in by_person.values()])


def analyse(folder: Path, progress: Callable[[float], None] = lambda share: None) -> Validation:
    """Where a condition was repeated, the recording with most ratings counts, or else the last."""
    found = Validation()
    chosen: dict[tuple[str, str], tuple[Path, Record]] = {}
    for person in (Person.at(folder, each) for each in people_to_analyse(folder)[0]):
        for path in person.recordings("validation"):
            try:
                record = read_record(path)
            except InputError as error:
                found.warnings.append(f"Left out: {error}")
                continue
            named = (e.data.get("condition") for e in record.events if e.kind == "condition")
            condition, rated = next(named, None), len(_ratings(record, "pain"))
            if condition not in CONDITIONS or rated < LEAST_RATINGS:
                found.warnings.append(f"Left out: {path.name}, with {rated} painful stimuli rated.")
                continue
            key, candidates = (person.subject, condition), [(path, record)]
            candidates += [chosen[key]] if key in chosen else []
            chosen[key] = max(candidates, key=lambda each: len(_ratings(each[1], "pain")))
            if len(candidates) > 1:
                found.warnings.append(
                    f"{person.subject} repeated {condition}; {chosen[key][0].name} is used."
                )
    real = {key: each for key, each in chosen.items() if not is_simulated(each[1])}
    if 0 < len(real) < len(chosen):
        found.warnings.append(f"Simulated recordings were left out: {len(chosen) - len(real)}.")
        chosen = real
    for done, ((subject, condition), (path, record)) in enumerate(chosen.items(), 1):
        found.blocks.append(_block(subject, condition, path, record, found.warnings))
        progress(done / len(chosen))
    return found


def _ratings(record: Record, label: str) -> list[float]:
    rated = (e.data for e in record.events if e.kind == "rating" and e.data.get("label") == label)
    by_trial = {data["trial"]: data["rating"] for data in rated if data.get("rating") is not None}
    return [float(by_trial[trial]) for trial in sorted(by_trial)]


def _block(subject: str, condition: str, path: Path, record: Record, warnings: list[str]) -> Block:
    ratings = _ratings(record, "pain")
    block = Block(subject, condition, is_simulated(record), ratings, {"pain": {}, "nonpain": {}})
    block.measures["pain"]["slope"] = linear_regression(range(len(ratings)), ratings).slope
    for label, measures in block.measures.items():
        if rated := _ratings(record, label):
            measures["rating"] = fmean(rated)
    if len(ratings) < PAINFUL_STIMULI:
        warnings.append(f"{subject} rated only {len(ratings)} painful stimuli in {condition}.")
    try:
        recording = read_recording(path)
        if eeg := recording.eeg:
            channels = main_channels(record.header.settings.decoding, eeg.channels)
            columns = find_channels(channels, eeg.channels, path.name)
            eeg = replace(eeg, channels=channels, samples=eeg.samples[:, columns])
    except InputError as error:
        warnings.append(f"Only the ratings are used: {error}")
        return block
    for label, measures in block.measures.items():
        onsets_s = [marker.time_s for marker in recording.markers if marker.text == label]
        if eeg:
            responses, clean = eeg_responses(eeg, onsets_s)
            measures |= responses
            block.clean_trials += clean * (label == "pain")
        if recording.sc:
            measures |= sc_responses(recording.sc, onsets_s)
    if "evoked" not in block.measures["pain"]:
        warnings.append(f"{subject} has too few clean EEG trials in {condition}.")
    return block
