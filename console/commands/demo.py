"""`pain-bci demo`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands.arming import DurationOption
from console.commands.common import (
    ConfigOption,
    HeadlessOption,
    JsonOption,
    progress,
    read_settings,
    say,
)

HEADLESS_S = 40.0


def command(
    headless: HeadlessOption = False,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the model and the recording go.")
    ] = Path("data/demo"),
    duration_s: DurationOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the whole loop on a simulated person."""
    import webbrowser

    from bci.base.storage import keep_earlier
    from bci.records.people import Person
    from bci.safety.arming import Consent
    from console.commands.attending import operator
    from console.live.simulated import SUBJECT, UNSEEN_DAY, simulated_header
    from devices.rig import open_run
    from devices.simulated.person import SimulatedPerson
    from devices.simulated.players import PersonPlayer
    from devices.simulated.rig import Rig

    settings, person = read_settings(config), Person.at(out, SUBJECT)
    headless = operator.prepare(headless)
    with progress("Training on the simulated person") as advance:
        header = simulated_header(settings, advance)
    assert header.model is not None
    keep_earlier(person.model_path)
    header.model.save(person.model_path)
    say(f"{header.model.verdict}\nSimulated data shows that the parts work together, and no more.")
    with (
        Rig(header.settings, PersonPlayer(SimulatedPerson(day=UNSEEN_DAY))),
        open_run(header, person.new_recording_path(header.task)) as run,
    ):
        if headless:
            duration_s = HEADLESS_S if duration_s is None else duration_s
        else:
            webbrowser.open(run.session.vr.url)
        run.arm(Consent())
        operator.attend(run, headless=headless, duration_s=duration_s)
    operator.report(run, None, as_json, model=person.model_path)
