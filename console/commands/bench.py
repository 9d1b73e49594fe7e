"""`pain-bci bench`."""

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
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Go through it on the twin, and ask nothing.")
    ] = False,
    headless: HeadlessOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check the stimulator into resistors, with no person: its timing, a known train, each stop.

    The exit status is 3 if a check failed.
    """
    from bci.errors import FaultError
    from calibration.bench.procedure import Bench
    from calibration.bench.rehearsal import rehearse
    from console.commands.attending.guided import guide

    settings = read_settings(config)
    if simulate:
        report = rehearse(settings, say)
    else:
        bench = Bench(settings, ends_program=True)
        report = guide(bench, settings, simulate=False, headless=headless, sensors=False)
    path = report.path(settings)
    result = {"report": path, "passed": report.passed, "verdict": report.verdict}
    lines = [f"{each.outcome:8}{each.name}. {each.text}" for each in report.findings]
    text = "\n".join([*lines, "", report.verdict, f"Report: {path}"])
    finish(result | report.model_dump(mode="json"), text, as_json)
    if not report.passed:
        raise typer.Exit(FaultError.exit_status)
