"""`pain-bci study status`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci.base.wording import listing, printable
from console.commands.common import ConfigOption, JsonOption, finish, read_settings

if TYPE_CHECKING:
    from study.home import Study

_RATE = "outcomes add --subject {subject} --visit {step_visit} --when "
_COMMANDS = {
    "calibrate": "calibrate --subject {subject}",
    "lead-in": "run --subject {subject}",
    "rate-before": _RATE + "before --nprs N",
    "thresholds": "calibrate --subject {subject}",
    "run": "run --subject {subject} --arm",
    "rate-after": _RATE + "after --nprs N",
    "guess": "study guess --subject {subject} --visit {step_visit} ANSWER",
    "rate-day-after": _RATE + "day-after --npsi Q1,...,Q12",
}


def status(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Each person's visits, the scores that are missing, and what comes next."""
    show_status(study_here(config), as_json)


def study_here(config: Path | None) -> "Study":
    """For a command, `study.folder` counts from the working directory."""
    from study.home import Study

    return Study(Path(), read_settings(config))


def show_status(study: "Study", as_json: bool) -> None:
    from console.reports.study_words import text_table
    from study.status import status_of

    status = status_of(study)
    visits = [
        {
            "subject": person["subject"],
            "visit": visit["visit"],
            "condition": visit["condition"],
            "recording": visit["recording"] and visit["recording"].name,
            "missing": ", ".join(visit["missing"]),
        }
        for person in status["people"]
        for visit in person["visits"]
    ]
    steps = (line for person in status["people"] for line in _next_lines(person))
    parts = ("\n".join(_head(study.folder, status)), text_table(visits), "\n".join(steps))
    finish(status, "\n\n".join(filter(None, parts)), as_json)


def _head(folder: Path, status: dict[str, Any]) -> list[str]:
    if not status["exists"]:
        return [f"There is no study in {folder.resolve()}. Go to your study's folder."]
    if status["duration_s"] is None:
        lines = [f"{folder} has no allocation, so its runs are open."]
    else:
        state = "blinded" if status["blinded"] else f"unblinded (seed {status['seed']})"
        lines = [f"{folder} is {state}. Each run lasts {status['duration_s']:g} s."]
    if status["rehearsal"]:
        lines.append("It is a rehearsal, with simulated people only.")
    if status["rehearsed"]:
        lines.append(f"Simulated, and so no part of the study: {listing(status['rehearsed'])}.")
    return lines + [
        f"{entry['subject'] or 'Everyone'} was unblinded on {entry['at'][:10]} by "
        f"{printable(entry['by'])}: {printable(entry['reason'], 200)}"
        for entry in status["unblindings"]
    ]


def _next_lines(person: dict[str, Any]) -> list[str]:
    lines = [f"{person['subject']}{' (simulated)' * person['simulated']}: {person['advice']}"]
    lines += [f"  {caution}" for caution in person["cautions"]]
    if command := _COMMANDS.get(person["step"]):
        lines.append(f"  pain-bci {command.format(**person)}")
    return lines
