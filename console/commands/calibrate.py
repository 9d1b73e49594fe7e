"""`pain-bci calibrate`."""

from pathlib import Path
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
    thresholds_only: Annotated[
        bool,
        typer.Option("--thresholds-only", help="A return visit: today's thresholds, same model."),
    ] = False,
    ramp: Annotated[
        Literal["quick", "published"],
        typer.Option(help="From below last time's values, or three rounds of small steps."),
    ] = "quick",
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
    from calibration.wizard.progress import pain_ratings
    from console.commands.attending.guided import guide
    from study.home import admit

    settings = read_settings(config)
    person = Person.at(settings.study.folder, subject)
    for notice in admit(Path(settings.study.folder), simulated=simulate):
        say(notice)
    calibration = Calibration(person, protocol, thresholds_only, ramp)
    model = guide(calibration, settings, simulate=simulate, headless=headless)
    profile = Profile.load(person.profile_path)
    for caution in cautions(model, profile.simulated):
        say(f"Warning: {caution}")
    override = "" if model.beats_chance else " --override-chance"
    say(f"Next: pain-bci run --subject {person.subject} --arm{override}")
    result = {
        "profile": person.profile_path,
        "model": person.model_path,
        "recordings": [person.folder / name for name in profile.recordings],
        "verdict": model.verdict,
        "beats_chance": model.beats_chance,
        "simulated": profile.simulated,
        "pain_ratings": ratings.model_dump() if (ratings := pain_ratings(person)) else None,
    }
    text = f"{model.verdict}\nProfile: {person.profile_path}\nModel: {person.model_path}"
    finish(result, text, as_json)
