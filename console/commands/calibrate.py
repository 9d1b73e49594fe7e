"""`pain-bci calibrate`."""

from typing import Annotated, Literal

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
    subject: Annotated[str, typer.Option(metavar="ID", help="The person in the chair.")],
    protocol: Annotated[
        Literal["healthy", "patient"] | None,
        typer.Option(help="Induced pain, or a patient's own. Else asked; unattended, healthy."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse on a simulated person, with no device.")
    ] = False,
    headless: HeadlessOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Screen a person, find their thresholds, record, and train."""
    from bci.records.people import Person
    from bci.treatment.profile import Profile
    from calibration.wizard.calibration import Calibration, cautions
    from console.live.guided import guide

    settings = read_settings(config)
    person = Person.at(settings.study.folder, subject)
    model = guide(Calibration(person, protocol), settings, simulate=simulate, headless=headless)
    profile = Profile.load(person.profile_path)
    for caution in cautions(model, profile.simulated):
        say(f"Warning: {caution}")
    result = {
        "profile": person.profile_path,
        "model": person.model_path,
        "recordings": [person.folder / name for name in profile.recordings],
        "verdict": model.verdict,
        "beats_chance": model.beats_chance,
        "simulated": profile.simulated,
    }
    text = f"{model.verdict}\nProfile: {person.profile_path}\nModel: {person.model_path}"
    finish(result, text, as_json)
