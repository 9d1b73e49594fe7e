"""Adverse events and notes, in a study's report and in a run's."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bci.records.record import Header
from console.reports.page import Page
from study.analysis.trial import ALL, Trial
from study.blinding import study_folders
from study.logbook import Entry, Logbook

_COUNTED: dict[str, Callable[[Sequence[Entry]], int]] = {
    "People with an event": lambda events: len({each.subject for each in events}),
    "Events": len,
    "Severe": lambda events: sum(each.severity == "severe" for each in events),
    "Serious": lambda events: sum(each.serious for each in events),
    "Possibly or probably related": lambda events: sum(e.related != "unrelated" for e in events),
}
OUTSIDE = "outside the visits"


def add(page: Page, trial: Trial) -> None:
    harms, notes = trial.entries("adverse"), trial.entries("note")
    if harms or trial.exposures:
        page.section("Adverse events")
        if harms:
            _counts(page, trial, harms)
            page.table(
                ["Person", "Date", "Last run", "Severity", "Related", "What happened"],
                ([*_placed(trial, e), *_grades(e), e.text] for e in harms),
            )
        else:
            page.paragraph("No adverse event is recorded.")
    if notes:
        page.section("Notes")
        page.table(
            ["Person", "Date", "Last run", "Note"], ([*_placed(trial, e), e.text] for e in notes)
        )


def add_notes(page: Page, recording: Path, header: Header, study_folder: Path | str) -> None:
    """What the logbook says of this person on the day of a run."""
    logbooks = map(Logbook.of, study_folders(recording, study_folder))
    entries = next(filter(None, (b.about(header.subject, "note", "adverse") for b in logbooks)), [])
    if not (entries := [e for e in entries if e.at.date() == header.started_at.date()]):
        return
    page.section("Notes and adverse events of that day")
    page.table(
        ["Time", "Kind", "Text"],
        ([f"{e.at:%H:%M}", "Note" if e.kind == "note" else "Adverse event", e] for e in entries),
    )


def _counts(page: Page, trial: Trial, harms: Sequence[Entry]) -> None:
    exposed: dict[str, set[str]] = {}
    for each in sorted(trial.exposures, key=lambda each: each.condition or ""):
        if each.visit:
            exposed.setdefault(each.condition or ALL, set()).add(each.subject)
    events: dict[str, list[Entry]] = {name: [] for name in exposed}
    for entry in harms:
        run = trial.exposure_before(entry)
        events.setdefault((run.condition or ALL) if run and run.visit else OUTSIDE, []).append(
            entry
        )
    page.table(
        ["", *map(str.capitalize, events)],
        [
            ["People exposed", *(len(exposed.get(name, ())) or None for name in events)],
            *([name, *map(counted, events.values())] for name, counted in _COUNTED.items()),
        ],
        "An event belongs to the last armed run before it, also to one too short to count.",
    )


def _placed(trial: Trial, entry: Entry) -> list[str]:
    where = "none"
    if run := trial.exposure_before(entry):
        where = f"visit {run.visit} ({run.condition or 'blinded'})" if run.visit else "lead-in"
    return [entry.subject, f"{entry.at:%Y-%m-%d}", where]


def _grades(entry: Entry) -> list[str | None]:
    return [f"{entry.severity}{', serious' * entry.serious}", entry.related]
