"""A study's recordings and outcomes as an EEG-BIDS data set."""

import gzip
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import mne
import mne_bids
import numpy as np

from bci import __version__
from bci.base.storage import move, scratch_folder, write_atomically
from bci.errors import InputError
from bci.formats.read import read_recording
from bci.formats.tables import write_table
from bci.records.record import Record
from bci.signals import Floats, Recording, Signal
from study import npsi
from study.bids_events import COLUMNS, DESCRIPTIONS, event_rows
from study.blinding import is_hidden
from study.outcomes import ITEMS, MOMENTS
from study.results import Result
from study.runs import is_simulated, record_if_any

_LABEL = "[A-Za-z0-9]+"
NAME = re.compile(
    rf"sub-(?P<subject>{_LABEL})_ses-(?P<session>{_LABEL})_task-(?P<task>{_LABEL})"
    r"_run-(?P<run>\d+)_eeg"
)
EVEN_S = 0.3  # skin samples that keep this near to an even rate are written as they are
README = """Recordings of pain-bci, a closed-loop brain-computer interface for pain research.

The EEG is as recorded, with the artefacts of stimulation. Skin conductance is in the physio
files. The events tables hold the trials, the waves of the virtual beach, the trains of current
and the operator's actions. Dates are the true ones: nothing has been anonymised.
"""


@dataclass
class Export:
    recordings: list[str] = field(default_factory=list)  # in the data set
    left_out: list[str] = field(default_factory=list)  # each with its cause
    subjects: set[str] = field(default_factory=set)
    simulated: bool = False


def export(
    paths: Sequence[Path],
    results: Sequence[Result],
    study_folder: Path,
    out: Path,
    progress: Callable[[float], None] = lambda share: None,
) -> Export:
    """Write the whole data set or nothing. Blinded runs stay out: their EEG shows the current."""
    done = Export()
    try:
        if out.exists() and (out.is_file() or any(out.iterdir())):
            raise InputError(f"{out} exists and is not empty. Give --out a new folder.")
        out = out.resolve()
        out.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(out.parent) as scratch:
            root = scratch / "bids"
            for number, path in enumerate(paths, 1):
                try:
                    _write_recording(path, study_folder, root, done)
                except InputError as error:
                    done.left_out.append(str(error))
                progress(number / len(paths))
            if not done.recordings:
                raise InputError("\n- ".join(["There is nothing to export:", *done.left_out]))
            _write_outcomes([each for each in results if each.subject in done.subjects], root)
            _describe(root, done.simulated)
            out.mkdir(exist_ok=True)
            for part in root.iterdir():
                move(part, out / part.name)
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Free some space or choose another place."
        ) from error
    return done


def _write_recording(path: Path, study_folder: Path, root: Path, done: Export) -> None:
    if is_hidden(path, study_folder):
        raise InputError(f"{path.name} is blinded. Export it after `pain-bci study unblind`.")
    if not (name := NAME.fullmatch(path.stem)):
        raise InputError(f"{path.name} is not named like sub-P01_ses-1_task-run_run-01_eeg.xdf.")
    recording, record = read_recording(path), record_if_any(path)
    if recording.eeg is None:
        raise InputError(f"{path.name} holds no EEG.")
    target = mne_bids.BIDSPath(root=root, datatype="eeg", **name.groupdict())
    with catch_warnings(), mne.use_log_level("error"):
        filterwarnings("ignore", module="pybv")  # of the float32 that the samples already are
        raw = _raw(recording.eeg, record)
        written = mne_bids.write_raw_bids(raw, target, format="BrainVision", allow_preload=True)
        simulated = is_simulated(record) if record else False
        about = {"TaskDescription": _task_description(record, simulated)}
        mne_bids.update_sidecar_json(written.copy().update(extension=".json"), about)
    stem = written.directory / written.basename.removesuffix(".vhdr").removesuffix("_eeg")
    if rows := event_rows(recording, record):
        write_table(f"{stem}_events.tsv", COLUMNS, rows)
        _write_json(Path(f"{stem}_events.json"), DESCRIPTIONS)
    _write_skin_conductance(recording, stem)
    done.recordings.append(written.fpath.relative_to(root).as_posix())
    done.subjects.add(name["subject"])
    done.simulated |= simulated


def _raw(eeg: Signal, record: Record | None) -> Any:
    volts = eeg.samples.T.astype(np.float64)
    volts *= 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(list(eeg.channels), eeg.rate_hz, "eeg"))
    return raw.set_meas_date(record.header.started_at.astimezone(UTC) if record else None)


def _task_description(record: Record | None, simulated: bool) -> str:
    words = ["Simulated data."] * simulated
    if record and record.header.model:
        words.append(f"Closed-loop run, condition {record.header.condition}.")
    return " ".join([*words, "Recorded by pain-bci."])


def _write_skin_conductance(recording: Recording, stem: Path) -> None:
    """At its own rate, on the time base of the EEG's samples."""
    eeg, sc = recording.eeg, recording.sc
    if not (eeg and sc):
        return
    start_s, values, how = _evenly(sc, eeg)
    text = "".join(f"{value:.9g}\n" if np.isfinite(value) else "n/a\n" for value in values)
    write_atomically(
        Path(f"{stem}_recording-eda_physio.tsv.gz"), gzip.compress(text.encode(), mtime=0)
    )
    sidecar = {
        "SamplingFrequency": sc.rate_hz,
        "StartTime": round(start_s, 4),
        "PhysioType": "generic",
        "Columns": ["skin_conductance"],
        "skin_conductance": {"Description": how, "Units": "uS"},
    }
    _write_json(Path(f"{stem}_recording-eda_physio.json"), sidecar)


def _evenly(sc: Signal, eeg: Signal) -> tuple[float, Floats, str]:
    """The first sample's time, evenly spaced samples, and how they were made."""
    counts_s = np.arange(len(eeg.times_s)) / eeg.rate_hz
    ahead_s = counts_s - eeg.times_s  # from the recording's clock to the count of EEG samples
    own_s = sc.times_s + np.interp(sc.times_s, eeg.times_s, ahead_s)
    starts_s = own_s - np.arange(len(own_s)) / sc.rate_hz
    if np.ptp(starts_s) <= EVEN_S:
        return float(np.median(starts_s)), sc.samples[:, 0].astype(float), "As recorded."
    even_s = np.arange(own_s[0], own_s[-1] + 0.5 / sc.rate_hz, 1 / sc.rate_hz)
    times_s = even_s - np.interp(even_s, counts_s, ahead_s)
    values = np.interp(times_s, sc.times_s, sc.samples[:, 0])
    after = np.searchsorted(sc.times_s, times_s).clip(max=len(sc.times_s) - 1)
    away_s = np.abs(sc.times_s[[after, (after - 1).clip(min=0)]] - times_s).min(axis=0)
    values[away_s > 2 / sc.rate_hz] = np.nan
    return float(own_s[0]), values, "Interpolated to an even rate."


def _write_outcomes(results: Sequence[Result], root: Path) -> None:
    """A row for each person, as BIDS asks, so the visit and the moment are in the column's name."""
    people: dict[str, dict[str, object]] = {}
    about: dict[str, str] = {}
    for result in results:
        row, visit = people.setdefault(f"sub-{result.subject}", {}), f"visit{result.visit}"
        row[f"{visit}_condition"] = result.condition
        row[f"{visit}_recording"] = result.recording and result.recording.stem
        about[f"{visit}_condition"] = "Active, sham or yoked; n/a while blinded or without a run."
        about[f"{visit}_recording"] = "The visit's run."
        for when in MOMENTS:
            answers = result.answers[when]
            scores = {item: answers[item] for item in ITEMS if item in answers}
            for item, score in (scores | npsi.score(answers)).items():
                measure = item if item == "nprs" else f"npsi_{item}"
                column = f"{visit}_{when.replace('-', '_')}_{measure}"
                row[column], about[column] = round(score, 4), f"{measure}, {when}."
    if any(any(result.answers.values()) for result in results):
        rows = (
            [name, *("n/a" if row.get(column) is None else row[column] for column in about)]
            for name, row in people.items()
        )
        write_table(root / "phenotype" / "outcomes.tsv", ["participant_id", *about], rows)
        sidecar = {column: {"Description": text} for column, text in about.items()}
        _write_json(root / "phenotype" / "outcomes.json", sidecar)


def _describe(root: Path, simulated: bool) -> None:
    path = root / "dataset_description.json"
    description = json.loads(path.read_text(encoding="utf-8"))
    description["Name"] = "pain-bci study" + " (holds simulated data)" * simulated
    description["GeneratedBy"] = [
        {"Name": "pain-bci", "Version": __version__},
        *description.get("GeneratedBy", ()),
    ]
    _write_json(path, description)
    references = (root / "README").read_text(encoding="utf-8-sig")
    write_atomically(root / "README", f"{README}\n{references}")


def _write_json(path: Path, data: object) -> None:
    write_atomically(path, json.dumps(data, indent=2) + "\n")
