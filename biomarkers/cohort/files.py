"""A cohort's files: a quick look at each, then one cached job each. A bad one stops no other."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats.opening import companions
from bci.settings import Settings
from biomarkers.cohort.cache import Log, Measured, cache_name, fingerprint, load_array, load_log
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.preprocessing import Preset
from biomarkers.cohort.recordings import brain_channels, brain_kind, markers, open_raw
from biomarkers.cohort.workers import Workers

# What to compute from a file. Make it a frozen dataclass: its `repr` keys the cache.
Step = Callable[[mne.io.BaseRaw], Measured]
Steps = Step | Mapping[Entry, Step]  # one for all files, or one for each


class Header(NamedTuple):
    kind: str  # eeg, mag or grad
    channels: list[str]
    others: list[str]  # the channels that are not of that kind
    rate_hz: float
    duration_s: float
    markers: list[str]  # empty unless they were asked for
    parts: list[Path]  # every file that the recording is read from


@dataclass(frozen=True, eq=False)
class Result:
    """One file's outcome. Its arrays stay on disk until asked for: `result["name"]`."""

    entry: Entry
    path: Path
    log: Log
    content: str
    cached: bool

    def __getitem__(self, name: str) -> NDArray[Any]:
        return load_array(self.path, name)

    def __contains__(self, name: str) -> bool:
        with np.load(self.path) as arrays:
            return name in arrays


class Cohort:
    """Opening one reads every header, so that a study can check its needs before long work."""

    def __init__(
        self,
        entries: Sequence[Entry],
        cache: Path,
        workers: Workers,
        settings: Settings,
        with_markers: bool = False,
    ) -> None:
        self.entries, self.cache, self.workers = entries, cache.resolve(), workers
        self.settings = settings
        self.notices: list[str] = []
        self.failed: dict[Entry, str] = {}
        self.results: list[Result] = []
        look = partial(_read_header, settings, with_markers)
        self.headers: dict[Entry, Header] = self._sort_out(
            entries, workers.map("Reading headers", look, entries)
        )
        kinds = {header.kind: entry.file for entry, header in self.headers.items()}
        if len(kinds) > 1:
            found = listing(f"{file} is {kind}" for kind, file in kinds.items())
            raise InputError(f"The files mix kinds of sensor: {found}. Study each kind on its own.")
        self.kind = next(iter(kinds))

    def require_channels(self, needed: Sequence[str], mend: str) -> None:
        lacking = [e for e, header in self.headers.items() if set(needed) - set(header.channels)]
        if lacking:
            has = self.headers[lacking[0]].channels
            others = f" {len(lacking) - 1} more files lack one too." if lacking[1:] else ""
            raise InputError(
                f"{lacking[0].file} has no channel {listing(sorted(set(needed) - set(has)))}. "
                f"It has: {listing(has, 70)}.{others} {mend}"
            )

    def shared_channels(self, preset: Preset, fewest: int = 1) -> tuple[str, ...]:
        """The channels that every file has once its reference is taken out."""
        self.require_channels(preset.named_reference, "Choose another --reference.")
        each = [
            [
                name
                for name in header.channels
                if name not in preset.reference_channels(header.channels)
            ]
            for header in self.headers.values()
        ]
        everywhere = set(each[0]).intersection(*each)
        shared = tuple(name for name in each[0] if name in everywhere)
        if len(shared) < fewest:
            entry, header = min(self.headers.items(), key=lambda item: len(item[1].channels))
            raise InputError(
                f"The files have {len(shared)} channels in common, and this needs {fewest}. "
                f"{entry.file} has: {listing(header.channels)}. Study each montage on its own."
            )
        if any(len(names) > len(shared) for names in each):
            self.notices.append(f"Montages differ: the files share {len(shared)} channels.")
        return shared

    def measure(self, step: Steps) -> list[Result]:
        """Run one step on every readable file, or a step of its own on each."""
        done = self._sort_out(list(self.headers), self._run("Measuring files", step))
        self.results = list(done.values())
        self.headers = {entry: self.headers[entry] for entry in done}
        return self.results

    def measure_aside(self, title: str, step: Step) -> list[Result]:
        """A step beside the study's own. A file that fails it stays in the study."""
        outcomes = dict(zip(self.headers, self._run(title, step), strict=True))
        for entry, why in outcomes.items():
            if isinstance(why, str):
                self.notices.append(f"{title} without {entry.file}: {why}")
        return [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]

    def _run(self, title: str, step: Steps) -> list[Result | str]:
        jobs = [
            (entry, header.parts, step[entry] if isinstance(step, Mapping) else step)
            for entry, header in self.headers.items()
        ]
        return self.workers.map(title, partial(_measure, self.cache, self.settings), jobs)

    def setups(self) -> dict[str, str]:
        """Each kind of sensor and reference that was measured, with a file that has it."""
        return {f"{self.kind}, reference {r.log.reference}": r.entry.file for r in self.results}

    def require_setups(self, trained_on: Sequence[str]) -> None:
        """Under another reference a model answers just as surely, and wrongly."""
        for setup, file in self.setups().items():
            if trained_on and setup not in trained_on:
                raise InputError(
                    f"{file} is {setup}, and the model learnt from {' or '.join(trained_on)}. "
                    "Give recordings with the same sensors, or train with a --reference that "
                    "both have."
                )

    def all_notices(self) -> list[str]:
        """The study's own, then the files', each said once."""
        about: dict[str, list[str]] = defaultdict(list)
        owners: dict[str, set[str]] = defaultdict(set)
        for result in self.results:
            owners[result.content].add(result.entry.subject)
            for notice in dict.fromkeys(result.log.notices):
                about[notice].append(result.entry.file)
        notices = [f"Skipped {entry.file}: {why}" for entry, why in self.failed.items()]
        notices += [
            f"One recording is listed for {listing(sorted(people))}, which inflates any score."
            for people in owners.values()
            if len(people) > 1
        ]
        if len(references := Counter(result.log.reference for result in self.results)) > 1:
            found = listing(f"{name} in {count}" for name, count in references.items())
            notices.append(f"The files' references differ ({found}); --reference sets one.")
        notices += self.notices
        for notice, files in about.items():
            where = "All files" if len(files) == len(self.results) > 1 else listing(files, 3)
            notices.append(f"{where}: {notice}")
        return list(dict.fromkeys(notices))

    def files_table(self) -> pd.DataFrame:
        """What became of each file."""
        logs = {result.entry: result.log for result in self.results}
        rows = []
        for entry in self.entries:
            row: dict[str, object] = {**entry.identity, "status": "failed"}
            if log := logs.get(entry):
                row |= {"status": "done", "rate_hz": self.headers[entry].rate_hz} | vars(log)
                row |= {"bad_channels": " ".join(log.bad_channels)}
            row["notices"] = " ".join(log.notices) if log else self.failed.get(entry, "")
            rows.append(row)
        columns = [*self.entries[0].identity, "status", "rate_hz", *vars(Log())]
        return pd.DataFrame(rows, columns=columns, dtype=object)

    def _sort_out(self, entries: Sequence[Entry], outcomes: Sequence[Any]) -> dict[Entry, Any]:
        """A job that failed returns its reason."""
        pairs = list(zip(entries, outcomes, strict=True))
        self.failed |= {entry: outcome for entry, outcome in pairs if isinstance(outcome, str)}
        good = {entry: outcome for entry, outcome in pairs if entry not in self.failed}
        if not good:
            reasons = [f"{entry.file}: {why}" for entry, why in self.failed.items()]
            raise InputError("No file could be used. " + " ".join(reasons[:3]))
        return good


@contextmanager
def _quietly() -> Iterator[None]:
    """MNE logs to standard output, which belongs to the result."""
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return printable(f"{type(error).__name__}: {error}", 300)


def _parts(path: Path, raw: mne.io.BaseRaw) -> list[Path]:
    parts = [
        *(sorted(path.rglob("*")) if path.is_dir() else [path]),
        *raw.filenames,
        *companions(path),
    ]
    return list(dict.fromkeys(part for part in parts if part and part.is_file()))


def _read_header(settings: Settings, with_markers: bool, entry: Entry) -> Header | str:
    try:
        with _quietly():
            raw = open_raw(entry.path, settings, [])
            texts = sorted({marker.text for marker in markers(raw)}) if with_markers else []
        parts, channels = _parts(entry.path, raw), brain_channels(raw)
        others = [name for name in raw.ch_names if name not in channels]
        rate_hz = raw.info["sfreq"]
        return Header(brain_kind(raw), channels, others, rate_hz, raw.duration, texts, parts)
    except Exception as error:
        return _reason(error)


def _measure(cache: Path, settings: Settings, job: tuple[Entry, list[Path], Step]) -> Result | str:
    entry, parts, step = job
    try:
        content = fingerprint(parts)
        path = cache / cache_name(content, step, settings.eeg, settings.markers, settings.files)
        if log := load_log(path):
            return Result(entry, path, log, content, cached=True)
        notices: list[str] = []
        with _quietly():
            measured = step(open_raw(entry.path, settings, notices))
    except Exception as error:
        return _reason(error)
    measured.log.notices[:0] = notices
    measured.save(path)  # outside the try: a full disk is no fault of this file
    return Result(entry, path, measured.log, content, cached=False)
