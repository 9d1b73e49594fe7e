"""`pain-bci study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bci.base.wording import printable
from bci.errors import InputError
from console.commands import validation
from console.commands.common import ConfigOption, JsonOption, finish, read_settings, say

app = typer.Typer(help="Allocation, blinding and the validation protocol.", no_args_is_help=True)
app.command("validate")(validation.command)


@app.command()
def allocate(
    subjects: Annotated[list[str], typer.Argument(metavar="ID...", help="In order of enrolment.")],
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="By default a secret one, shown on unblinding.")
    ] = None,
    duration_s: Annotated[
        float | None, typer.Option("--duration", metavar="SECONDS", help="Of each run; else 600.")
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give each person a secret order of active, sham and yoked. Repeat it to add people."""
    from study import allocation

    folder = Path(read_settings(config).study.folder)
    people = len(allocation.allocate(folder, subjects, seed, duration_s).subjects)
    if seed is not None:
        say("Whoever knows the seed can work out the orders. Keep it from the operators.")
    if people % 6:
        say(f"{people} allocated. The orders are fully balanced at each multiple of 6 people.")
    _show_status(folder, as_json)


@app.command()
def status(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Each person's visits, the scores that are missing, and what comes next."""
    _show_status(Path(read_settings(config).study.folder), as_json)


@app.command()
def unblind(
    by: Annotated[str, typer.Option(metavar="NAME", help="Who decided. This is recorded.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. This is recorded.")],
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="One person only, as after an adverse event.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm: it cannot be undone.")] = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Reveal the conditions, for good."""
    from study import allocation
    from study.status import status_of

    folder = Path(read_settings(config).study.folder)
    allocation.Allocation.required(folder)
    if not yes:
        people = status_of(folder)["people"]
        waiting = sum(bool(person["next"]) for person in people)
        unscored = sum(bool(visit["missing"]) for person in people for visit in person["visits"])
        raise InputError(
            f"Unblinding cannot be undone. People with runs to come: {waiting}. "
            f"Visits that lack scores: {unscored}. To go ahead, add --yes."
        )
    allocation.unblind(folder, by, reason, subject)
    _show_status(folder, as_json)


def _show_status(folder: Path, as_json: bool) -> None:
    from console.reports.study_words import text_table
    from study.status import status_of

    status = status_of(folder)
    if status["duration_s"] is None:
        lines = [f"{folder} has no allocation, so its runs are open."]
    else:
        state = "blinded" if status["blinded"] else f"unblinded (seed {status['seed']})"
        lines = [f"{folder} is {state}. Each run lasts {status['duration_s']:g} s."]
    lines += [
        f"{entry['subject'] or 'Everyone'} was unblinded on {entry['at'][:10]} by "
        f"{printable(entry['by'])}: {printable(entry['reason'], 200)}"
        for entry in status["unblindings"]
    ]
    rows = [row for person in status["people"] for row in _rows(person)]
    finish(status, "\n".join([*lines, "", text_table(rows)]).rstrip(), as_json)


def _rows(person: dict[str, Any]) -> list[dict[str, Any]]:
    rows = [
        {
            "subject": person["subject"],
            "visit": visit["visit"],
            "condition": visit["condition"],
            "recording": visit["recording"] and visit["recording"].name,
            "to do": ", ".join(visit["missing"]),
        }
        for visit in person["visits"]
    ]
    if person["next"] or not rows:
        empty = dict.fromkeys(("subject", "visit", "condition", "recording"))
        to_do = f"run {person['next']}" if person["next"] else "no visit yet"
        rows.append(empty | {"subject": person["subject"], "to do": to_do})
    return rows
