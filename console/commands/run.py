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
    from contextlib import nullcontext

    from bci.errors import InputError
    from bci.records.people import Person
    from bci.records.record import ONLINE_TEST, Header
    from bci.safety.arming import Consent
    from calibration.conductor import check_online_test, online_test
    from calibration.labels import parse_labels
    from console.live import operator
    from console.live.loop import open_run
    from console.live.person import load_model, load_profile
    from study.assignment import assigned

    settings, labels = read_settings(config), parse_labels(label or ())
    person = Person.at(settings.study.folder, subject)
    model = load_model(person, model_path)
    header = Header(
        subject=person.subject,
        task=ONLINE_TEST if test else "run",
        settings=settings,
        model=model,
        profile=load_profile(person, thresholds, model.protocol, settings),
    )
    headless = operator.prepare(headless)
    if test:
        check_online_test(model.protocol, header.profile, settings)
        if model.protocol == "healthy" and headless and not arm:
            raise InputError("The online test gives painful stimuli, and so needs --arm.")
        condition = condition or (None if yoke else "active")  # never one of the study's visits
    seed = round(header.started_at.timestamp())
    path = person.new_recording_path(header.task)
    say("Looking for the signals ...")
    with (
        assigned(header, path, duration_s, condition, yoke, say) as (header, duration_s),
        open_run(header, path) as run,
        online_test(run.session, model.protocol, header.profile, seed) if test else nullcontext(),
    ):
        if arm:
            run.arm(Consent(confirm_thresholds, override_chance))
        operator.attend(run, headless=headless, duration_s=duration_s)
    operator.report(run, labels, as_json)
