"""The study's page, section by section."""

from collections.abc import Callable
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from console.reports.page import Page
from console.reports.study import (
    calibrations,
    conduct,
    notes,
    outcomes,
    participants,
    severity,
    validation,
)
from console.reports.study_words import SIMULATED, count, people
from study.analysis.calibrations import read_calibrations
from study.analysis.trial import Trial, read_trial
from study.analysis.validation import analyse
from study.home import holds_study, open_study


def study_page(folder: Path, predictions: Path | None, progress: Callable[[float], None]) -> Page:
    """`folder` is the study's data folder, or its home."""
    name = folder.resolve().name
    if not holds_study(folder) and (folder / "config.toml").is_file():
        folder = open_study(folder).folder
    elif name == "data":
        name = folder.resolve().parent.name
    trial = read_trial(folder)
    calibrated = read_calibrations(folder, trial.subjects, lambda share: progress(share / 2))
    validated = analyse(folder, lambda share: progress(0.5 + share / 2))
    held = (trial.listed, trial.entries(), trial.allocation, calibrated.simulated, validated.blocks)
    if not (any(held) or predictions):
        raise InputError(
            " ".join([f"{folder} holds no outcomes, runs or calibrations.", *validated.warnings])
            + " Give a study's folder, a sub-ID folder, a model file or the XDF file of a run."
        )
    simulated = trial.simulated + [block.simulated for block in validated.blocks]
    simulated += calibrated.simulated + [True] * trial.logbook.rehearsal
    source = "Ratings as entered" + " and recordings" * bool(simulated)
    if any(simulated):
        source = "Simulated" if all(simulated) else "Partly simulated"
    finding = outcomes.finding(trial) or validation.finding(validated)
    finding = finding or f"With {people(len(trial.subjects))} in the study, no change is known yet."
    page = Page(f"Study: {name}", finding, source)
    if any(simulated):
        page.notice(SIMULATED)
    _notices(page, trial)
    participants.add(page, trial)
    outcomes.add(page, trial)
    conduct.add(page, trial)
    notes.add(page, trial)
    calibrations.add(page, calibrated)
    if validated.blocks or validated.warnings:
        validation.add(page, validated)
    outcomes.add_by_person(page, trial)
    if predictions:
        severity.add(page, predictions, trial.listed)
    return page


def _notices(page: Page, trial: Trial) -> None:
    if serious := sum(entry.serious for entry in trial.entries("adverse")):
        page.notice(f"{count(serious, 'serious adverse event')} occurred: see below.", "danger")
    if trial.left_out:
        page.notice(f"Left out as simulated: {listing(trial.left_out)}.", "note")
    if trial.blinded:
        page.notice(
            "The study is blinded, so the visits of all conditions are pooled. The comparison, "
            "the dose and the guesses appear after unblinding.",
            "note",
        )
    for entry in trial.allocation.unblindings if trial.allocation else ():
        who = entry.subject or "Everyone"
        page.notice(
            f"{who} was unblinded on {entry.at:%Y-%m-%d} by {entry.by}: {entry.reason}", "note"
        )
    if trial.randomised:
        if outside := sorted({each.subject for each in trial.listed} - set(trial.randomised)):
            page.notice(f"Not randomised, and so listed but not analysed: {listing(outside)}.")
    elif any(result.condition for result in trial.results):
        page.notice("These runs are outside any allocation. They were not randomised or blind.")
