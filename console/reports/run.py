"""The report of a live run."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.records.account import account_of
from bci.records.record import DECISIONS, ONLINE_TEST, PULSES, Record, read_record
from bci.sensing import quality
from bci.settings import Settings
from bci.signals import Label, Recording
from calibration.completion import completion
from calibration.labels import check_labels, find_trials
from calibration.scoring import summarise
from calibration.verdict import NAMES
from console.reports.page import Page
from console.reports.run_dose import add_dose
from console.reports.run_timeline import add_timeline
from console.reports.study.notes import add_notes
from console.reports.study_words import SIMULATED, count, estimate, number
from study import runs
from study.blinding import is_hidden

MOST_LOG_ROWS = 150
# These tell no condition.
OPEN_EVENTS = (
    "state", "fault", "consent", "link", "note", "adverse", "warning", "weaker",
    "unable", "able", "participant_stop",
)  # fmt: skip
CONDITIONS = {
    "sham": "This is a sham run: its waves came without current.",
    "yoked": "This is a yoked run: its therapies came at an earlier run's times, whatever the "
    "decoder said. Hits and false triggers show only how those times fell.",
}


def run_page(path: Path, labels: Mapping[str, Label], settings: Settings) -> Page:
    record = read_record(path)
    header = record.header
    if header.model is None:
        raise InputError(
            f"{path} is a {header.task} recording, with no decisions. "
            "Report on the person's folder, or on the study's."
        )
    simulated = runs.is_simulated(record)
    title = f"Run of {header.subject}, {header.started_at:%Y-%m-%d %H:%M}"
    page = Page(title, "", "Simulated rig" if simulated else path.name)
    if simulated:
        page.notice(SIMULATED)
    faults = [event for event in record.events if event.kind == "fault"]
    for fault in faults:
        page.notice(f"At {fault.time_s - record.start_s:.1f} s. {fault.text}", "danger")
    for warning in record.warnings:
        page.notice(warning)
    ending = count(len(faults), "safety fault") if faults else "no fault"
    account, hidden = account_of(record), is_hidden(path, settings.study.folder)
    for warning in account.warnings(blinded=hidden):
        page.notice(warning)
    if header.visit_s and (done_s := runs.visit_length_s(record)) < header.visit_s:
        page.notice(f"The visit ended after {done_s:g} of {header.visit_s:g} s.")
    if hidden:
        page.finding = (
            f"This blinded run lasted {runs.length_s(record):.0f} s and was armed for "
            f"{runs.armed_s(record):.0f} s, with {ending}."
        )
        page.notice(
            "Therapies, decisions, dose and signals would give the condition away. "
            "They appear here after `pain-bci study unblind`.",
            "note",
        )
        add_notes(page, path, header, settings.study.folder)
        _log(page, record, OPEN_EVENTS)
        return page
    recording, steps = read_recording(path), runs.steps_of(record)
    for warning in check_labels(labels, recording.markers, path.name):
        page.notice(warning)
    labels = labels or header.model.labels
    summary = summarise(steps, recording.markers, header.model.protocol, labels, model=header.model)
    page.finding = (
        f"{_finding(summary)}; {runs.charges_mc(record).sum():.2f} mC flowed, with {ending}."
    )
    if account.short:
        page.finding += f" {count(account.short, 'therapy', 'therapies')} fell short."
    if header.task == ONLINE_TEST:
        test = completion(recording.markers, header.model.protocol)
        page.finding = f"{test.describe()} {page.finding}"
    if header.condition in CONDITIONS:
        page.notice(CONDITIONS[header.condition], "note")
    if not runs.armed_spans_s(record):
        page.notice("The run was never armed, so its waves came without current.", "note")
    page.section("Timeline")
    trials = find_trials(recording.markers, header.model.protocol, labels, header.model.brief)
    add_timeline(page, record, recording, trials)
    _detection(page, summary)
    _delays(page, record)
    add_dose(page, record, account)
    _quality(page, record, recording)
    add_notes(page, path, header, settings.study.folder)
    _log(page, record, {event.kind for event in record.events} - {"therapy", "drawn", "delivery"})
    return page


def _finding(summary: Mapping[str, Any]) -> str:
    therapies = count(summary["therapies"], "therapy", "therapies")
    words = f"{therapies} in {summary['duration_s']:.0f} s"
    if summary.get("recall") is None:
        return words
    scored = summary["scored"]["pain"]
    return (
        f"{words} answered pain {round(summary['recall'] * scored)} of {count(scored, 'time')}, "
        f"with {count(summary['false_triggers'], 'false trigger')}"
    )


def _detection(page: Page, summary: Mapping[str, Any]) -> None:
    page.section("Hits and false triggers")
    if not summary.get("scored"):
        page.paragraph(
            "No marker says when there was pain, so hits cannot be told from false triggers. "
            "If the run has markers of its own, name them with --label."
        )
        return
    shares = {name: summary[name.lower()] for name in ("Recall", "Precision")}
    shares |= {f"{name} by chance": summary.get(f"chance_{name.lower()}") for name in shares}
    page.facts(
        {name: None if share is None else f"{share:.0%}" for name, share in shares.items()}
        | {
            f"False triggers a minute ({summary['rest_min']:.1f} min without pain)": estimate(
                summary["false_triggers_per_min"], None
            ),
            "Median seconds from pain to trigger": estimate(summary["delay_s"], None, 1),
        }
    )
    page.table(
        ["Class", "Scored", "Answered with a therapy", "Share"],
        (
            [label, summary["scored"][label], round(rate * summary["scored"][label]), f"{rate:.0%}"]
            for label, rate in summary["trigger_rates"].items()
        ),
        "Stimuli with the 4 s after them or, in the patient protocol, chunks of 6 s.",
    )


def _delays(page: Page, record: Record) -> None:
    page.section("Delays")
    pulses = record.tables[PULSES]
    delays_s = {
        "End of a window to its decision": record.tables[DECISIONS]["delay_s"],
        "A pulse's planned time to its sending": pulses["time_s"] - pulses["planned_s"],
        "Wave skew: planned contact to drawn contact": np.array(
            [event.data["skew_s"] for event in record.events if event.kind == "drawn"]
        ),
    }
    rows = [
        [name, len(each), *(number(ms, 1) for ms in 1000 * np.percentile(each, (50, 95, 100)))]
        if len(each)
        else [name, 0, None, None, None]
        for name, each in delays_s.items()
    ]
    page.table(
        ["Delay", "Count", "Median (ms)", "95th percentile (ms)", "Longest (ms)"],
        rows,
        "By this computer's clock. Skew is known only while the beach page is open, and leaves "
        "out the display's own delay.",
    )


def _quality(page: Page, record: Record, recording: Recording) -> None:
    page.section("Signal quality")
    assert record.header.model is not None
    watched = [step for step in runs.steps_of(record) if step.eeg_note != "therapy"]
    rows = []
    for name, signal in (("eeg", recording.eeg), ("sc", recording.sc)):
        decoded = sum(getattr(step, f"p_{name}") is not None for step in watched)
        share = (
            f"{decoded / len(watched):.0%}"
            if watched and getattr(record.header.model, name)
            else None
        )
        if signal is None:
            rows.append([NAMES[name], 0, None, None, share])
        else:
            longest_s = np.diff(signal.times_s).max(initial=0)
            rows.append(
                [NAMES[name], len(signal.times_s), signal.rate_hz, f"{1000 * longest_s:.0f}", share]
            )
    page.table(
        ["Signal", "Samples", "Rate (Hz)", "Longest pause (ms)", "Windows decoded"],
        rows,
        "Windows outside therapies. The others were filling, or held a gap or an artefact.",
    )
    bad: dict[str, str] = {}
    for event in record.events:
        bad |= event.data["bad"] if event.kind == "quality" else {}
    if bad:
        page.notice(f"EEG channels that were bad at some time ({quality.describe(bad)}).")
    elif recording.eeg:
        page.paragraph("No EEG channel was found bad at any time.")


def _log(page: Page, record: Record, kinds: Collection[str]) -> None:
    page.section("Log")
    events = [event for event in record.events if event.kind in kinds]
    page.table(
        ["Time (s)", "Event"],
        ([number(e.time_s - record.start_s, 1), e.text] for e in events[:MOST_LOG_ROWS]),
        f"The first {MOST_LOG_ROWS} of {len(events)}." if len(events) > MOST_LOG_ROWS else "",
    )
