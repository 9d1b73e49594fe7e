"""The flow of people through a study, and those who left it."""

from console.reports.page import Page
from console.reports.study import outcomes
from study.allocation import VISITS
from study.analysis.flow import Arm, arms_of
from study.analysis.trial import Trial
from study.results import MEASURES


def add(page: Page, trial: Trial) -> None:
    gone = [entry for each in trial.subjects if (entry := trial.logbook.dropped_out(each))]
    if not (trial.randomised or gone):
        return
    page.section("Participants")
    if trial.randomised:
        _flow(page, trial, sum(entry.subject not in trial.randomised for entry in gone))
    if not gone:
        page.paragraph("No drop-out is recorded.")
        return
    rows = []
    for entry in gone:
        own = [r for r in trial.results if r.subject == entry.subject and r.recording]
        last = f"visit {own[-1].visit} ({own[-1].label})" if own else "no visit"
        if trial.randomised and entry.subject not in trial.randomised:
            last = "not randomised"
        rows.append([entry.subject, f"{entry.at:%Y-%m-%d}", last, entry.text])
    page.table(
        ["Person", "Left on", "After", "Reason"],
        rows,
        "Drop-outs. The visits that they had are kept.",
    )


def _flow(page: Page, trial: Trial, left_before: int) -> None:
    measure = outcomes.main_measure(trial)
    arms, others = arms_of(trial, measure), len(trial.subjects) - len(trial.randomised)
    enrolled = [f"Enrolled: {len(trial.subjects)}"]
    enrolled += _counts({"Dropped out before randomisation": left_before})
    enrolled += _counts({"Not randomised": others - left_before})
    stages = {"Enrolment": [enrolled], "Randomisation": [[f"Randomised: {len(trial.randomised)}"]]}
    if not trial.blinded:
        stages["Order"] = [
            [", ".join(arm.order or ()).capitalize(), f"Allocated: {arm.allocated}"] for arm in arms
        ]
    stages |= {f"Visit {visit}": [_period(arm, visit) for arm in arms] for visit in VISITS}
    stages["Analysis"] = [
        [f"Analysed: {arm.analysed}", *_counts({"Excluded": arm.allocated - arm.analysed})]
        for arm in arms
    ]
    page.flow(
        stages,
        "The flow of people, as CONSORT asks of a crossover. A drop-out stands at the first "
        f"visit that they missed. Rated means an {MEASURES[measure]} both before and after. "
        "People with fewer than two rated visits are excluded: they compare no conditions.",
    )


def _period(arm: Arm, visit: int) -> list[str]:
    period = arm.periods[visit - 1]
    what = arm.order[visit - 1] if arm.order else "the visit"
    absent = _counts({"Dropped out": period.left, "Not had yet": period.waiting})
    return [f"Had {what}: {period.received}", f"Rated: {period.rated}", *absent]


def _counts(counts: dict[str, int]) -> list[str]:
    return [f"{name}: {number}" for name, number in counts.items() if number]
