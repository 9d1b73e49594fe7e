"""`pain-bci verify`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands.common import ConfigOption, JsonOption, finish, say


def command(
    recording: Annotated[Path, typer.Argument(help="The XDF file of a live run.")],
    config: ConfigOption = None,  # taken like everywhere, though the file holds its own settings
    as_json: JsonOption = False,
) -> None:
    """Replay a live recording, and compare with the decisions made live."""
    from bci.errors import InputError
    from bci.records.verify import verify

    found = verify(recording)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    mismatches = len(found.mismatch_times_s)
    result = {"decisions": found.decisions, "mismatches": mismatches}
    finish(result, f"{found.decisions} decisions, {mismatches} mismatches.", as_json)
    if mismatches:
        raise InputError(
            f"{recording} does not replay as it ran, first at {found.mismatch_times_s[0]:.1f} s. "
            "It was altered or damaged: compare it with a copy."
        )
