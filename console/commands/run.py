"""`pain-bci run`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands.arming import (
    ConfirmOption,
    DurationOption,
    ModelOption,
    OverrideOption,
    ThresholdsOption,
)
from console.commands.common import ConfigOption, HeadlessOption, JsonOption, read_settings, say


def command(
    subject: Annotated[str, typer.Option(metavar="ID", help="The person in the chair.")],
    arm: Annotated[bool, typer.Option("--arm", help="Let current flow.")] = False,
    test: Annotated[
        bool, typer.Option("--test", help="Conduct the online test. In healthy it induces pain.")
    ] = False,
    headless: HeadlessOption = False,
    duration_s: DurationOption = None,
    model_path: ModelOption = None,
    thresholds: ThresholdsOption = None,
    confirm_thresholds: ConfirmOption = False,
    override_chance: OverrideOption = False,
    label: Annotated[
        list[str] | None, typer.Option(metavar="MARKER=CLASS", help="Score against these markers.")
    ] = None,
    condition: Annotated[
        str | None,
        typer.Option(metavar="active|sham|yoked", help="An open run, outside any allocation."),
    ] = None,
    yoke: Annotated[
        Path | None, typer.Option(metavar="RECORDING", help="Repeat this run's therapy times.")
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Detect pain live, and answer it."""
    from bci.errors import InputError
    from bci.safety.arming import Consent
    from calibration.labels import parse_labels
    from console.commands.attending import operator
    from console.live.visit import header_for, open_visit

    settings, labels = read_settings(config), parse_labels(label or ())
    header = header_for(settings, subject, test=test, model_path=model_path, thresholds=thresholds)
    headless = operator.prepare(headless)
    if test and header.model and header.model.protocol == "healthy" and headless and not arm:
        raise InputError("The online test gives painful stimuli, and so needs --arm.")
    say("Looking for the signals ...")
    with open_visit(
        header, duration_s=duration_s, condition=condition, yoke=yoke, say=say,
        armable=arm or not headless,
    ) as run:  # fmt: skip
        if arm:
            run.arm(Consent(confirm_thresholds, override_chance))
        operator.attend(run, headless=headless)
    operator.report(run, labels, as_json)
