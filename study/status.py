"""Where a study stands, without anything that is still secret."""

from typing import Any

from study.allocation import LEAD_IN, VISITS, Allocation
from study.home import Study, holds_study, people_to_analyse
from study.logbook import Logbook
from study.results import Result, results_of
from study.steps import PersonState, Step, states_of
from study.visits import counted


def status_of(study: Study) -> dict[str, Any]:
    """Simulated people in a study of real ones are named under `rehearsed`, and nowhere else."""
    folder = study.folder
    allocation, results, logbook = Allocation.of(folder), results_of(folder), Logbook.of(folder)
    kept, rehearsed = people_to_analyse(folder)
    people = []
    for state in (each for each in states_of(study) if each.subject in kept):
        subject = state.subject
        is_open = allocation and subject in allocation.subjects and not state.blinded
        people.append(
            {
                "subject": subject,
                "order": allocation.order(subject) if allocation and is_open else None,
                "next": _next_run(study, allocation, state),
                "step": state.step.value,
                "step_visit": state.visit,
                "advice": state.advice,
                "cautions": state.cautions,
                "simulated": state.simulated,
                "adverse_events": len(logbook.about(subject, "adverse")),
                "visits": [_visit(result) for result in results if result.subject == subject],
            }
        )
    unblindings = allocation.unblindings if allocation else ()
    return {
        "exists": holds_study(folder),
        "rehearsal": logbook.rehearsal,
        "blinded": bool(allocation and allocation.blinded()),
        "seed": allocation.seed if allocation and not allocation.blinded() else None,
        "duration_s": allocation.duration_s if allocation else None,
        "unblindings": [entry.model_dump(mode="json") for entry in unblindings],
        "people": people,
        "rehearsed": rehearsed,
    }


def before_unblinding(study: Study) -> str:
    """What the operator should know before they confirm."""
    people = status_of(study)["people"]
    waiting = sum(bool(person["next"]) for person in people)
    unscored = sum(bool(visit["missing"]) for person in people for visit in person["visits"])
    return (
        f"Unblinding cannot be undone. People with runs to come: {waiting}. "
        f"Visits that lack scores: {unscored}."
    )


def _next_run(study: Study, allocation: Allocation | None, state: PersonState) -> str | None:
    if not (allocation and state.visits_planned) or state.step is Step.DROPPED_OUT:
        return None
    done = counted(allocation, study.folder, state.subject)
    names = {LEAD_IN: "the lead-in"} | {number: f"visit {number}" for number in VISITS}
    return next((names[number] for number in names if number not in done), None)


def _visit(result: Result) -> dict[str, Any]:
    names = ("NPRS before", "NPRS after", "NPSI before", "NPSI day-after")
    scores = (*result.change("nprs"), *result.change("total"))
    return {
        "visit": result.visit,
        "condition": result.label,
        "recording": result.recording,
        "missing": [name for name, score in zip(names, scores, strict=True) if score is None],
    }
