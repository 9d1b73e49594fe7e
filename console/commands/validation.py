"""`pain-bci study validate`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands.common import (
    ConfigOption,
    HeadlessOption,
    JsonOption,
    finish,
    read_settings,
    say,
)


def command(
    subject: Annotated[str, typer.Option(metavar="ID", help="The healthy person in the chair.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse on a simulated person, with no device.")
    ] = False,
    headless: HeadlessOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give rated stimuli under VR with TENS, TENS alone, VR alone and control."""
    from bci.records.people import Person
    from calibration.wizard.validation import Validation
    from console.commands.attending.guided import guide
    from study.home import admit

    settings = read_settings(config)
    person = Person.at(settings.study.folder, subject)
    for notice in admit(Path(settings.study.folder), simulated=simulate):
        say(notice)
    done = guide(Validation(person), settings, simulate=simulate, headless=headless)
    finish(
        {"order": list(done), "recordings": list(done.values())},
        "\n".join(f"{condition}: {path}" for condition, path in done.items()),
        as_json,
    )
