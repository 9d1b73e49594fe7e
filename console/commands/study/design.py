"""`pain-bci study allocate` and `unblind`."""

from typing import Annotated

import typer

from bci.errors import InputError
from console.commands.common import ConfigOption, JsonOption, say
from console.commands.study.status import show_status, study_here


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
    from study.home import new_study_notices

    study = study_here(config)
    notices = new_study_notices(study.folder)
    people = len(allocation.allocate(study.folder, subjects, seed, duration_s).subjects)
    for notice in notices:
        say(notice)
    if seed is not None:
        say("Whoever knows the seed can work out the orders. Keep it from the operators.")
    if people % 6:
        say(f"{people} allocated. The orders are fully balanced at each multiple of 6 people.")
    show_status(study, as_json)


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
    from study.status import before_unblinding

    study = study_here(config)
    allocation.Allocation.required(study.folder)
    if not yes:
        raise InputError(f"{before_unblinding(study)} To go ahead, add --yes.")
    allocation.unblind(study.folder, by, reason, subject)
    show_status(study, as_json)
