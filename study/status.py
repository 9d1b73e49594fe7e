"""Where a study stands, without anything that is still secret."""

from pathlib import Path
from typing import Any

from study.allocation import LEAD_IN, VISITS, Allocation
from study.results import Result, results_of, subjects_of
from study.visits import counted


def status_of(folder: Path) -> dict[str, Any]:
    allocation, results = Allocation.of(folder), results_of(folder)
    people = []
    for subject in subjects_of(folder):
        person: dict[str, Any] = {"subject": subject, "order": None, "next": None}
        if allocation and subject in allocation.subjects:
            done = counted(allocation, folder, subject)
            names = {LEAD_IN: "the lead-in"} | {number: f"visit {number}" for number in VISITS}
            person["next"] = next((names[number] for number in names if number not in done), None)
            person["order"] = None if allocation.blinded(subject) else allocation.order(subject)
        person["visits"] = [_visit(result) for result in results if result.subject == subject]
        people.append(person)
    unblindings = allocation.unblindings if allocation else ()
    return {
        "blinded": bool(allocation and allocation.blinded()),
        "seed": allocation.seed if allocation and not allocation.blinded() else None,
        "duration_s": allocation.duration_s if allocation else None,
        "unblindings": [entry.model_dump(mode="json") for entry in unblindings],
        "people": people,
    }


def _visit(result: Result) -> dict[str, Any]:
    names = ("NPRS before", "NPRS after", "NPSI before", "NPSI day-after")
    scores = (*result.change("nprs"), *result.change("total"))
    return {
        "visit": result.visit,
        "condition": result.label,
        "recording": result.recording,
        "missing": [name for name, score in zip(names, scores, strict=True) if score is None],
    }
