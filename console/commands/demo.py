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
    from datetime import date

    from bci.people import Person
    from bci.profile import Levels, Profile
    from bci.record import Header
    from bci.safety.arming import Consent
    from bci.storage import keep_earlier
    from bci.trials import plan_length_s, plan_trials
    from calibration.training import train
    from console.live import operator
    from console.live.loop import open_run
    from devices.simulated.person import SimulatedPerson
    from devices.simulated.players import PersonPlayer
    from devices.simulated.rig import Rig, private_settings

    settings, person = private_settings(read_settings(config)), Person.at(out, "demo")
    headless = operator.prepare(headless)
    with progress("Training on the simulated person") as advance:
        plans = [plan_trials("healthy", 36, seed=day) for day in range(2)]
        recordings = [
            SimulatedPerson(day=day).record(plan, plan_length_s(plan))
            for day, plan in enumerate(plans)
        ]
        model = train(recordings, settings, subject=person.subject, progress=advance)
    keep_earlier(person.model_path)
    model.save(person.model_path)
    say(f"{model.verdict}\nSimulated data shows that the parts work together, and no more.")
    profile = Profile(
        subject=person.subject,
        protocol="healthy",
        measured_on=date.today(),
        frequency_hz=settings.therapy.frequency_hz,
        tibial=Levels(amplitude_ma=8, low_width_us=100, high_width_us=300),
        peroneal=Levels(amplitude_ma=6, low_width_us=120, high_width_us=260),
        simulated=True,
    )
    header = Header(
        subject=person.subject, task="run", settings=settings, model=model, profile=profile
    )
    with (
        Rig(settings, PersonPlayer(SimulatedPerson(day=2))),
        open_run(header, person.new_recording_path(header.task)) as run,
        operator.ending_on_signals(run.session),
    ):
        if headless:
            duration_s = HEADLESS_S if duration_s is None else duration_s
        else:
            webbrowser.open(run.session.vr.url)
        run.arm(Consent())
        operator.attend(run, headless=headless, duration_s=duration_s)
    operator.report(run, None, as_json, model=person.model_path)
