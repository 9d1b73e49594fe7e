"""The simulated person, ready for a run: for the demo and the benchmarks."""

from collections.abc import Callable
from datetime import date

from bci.records.record import Header
from bci.settings import Settings
from bci.treatment.profile import Levels, Profile
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.training import train
from devices.simulated.person import SimulatedPerson
from devices.simulated.rig import private_settings

SUBJECT = "demo"
UNSEEN_DAY = 2


def simulated_header(settings: Settings, progress: Callable[[float], None] | None = None) -> Header:
    """A model from two simulated recordings, made-up thresholds, and a rig of its own."""
    settings = private_settings(settings)
    plans = [plan_trials("healthy", 36, seed=day) for day in range(UNSEEN_DAY)]
    recordings = [
        SimulatedPerson(day=day).record(plan, plan_length_s(plan)) for day, plan in enumerate(plans)
    ]
    model = train(recordings, settings, subject=SUBJECT, progress=progress)
    profile = Profile(
        subject=SUBJECT,
        protocol="healthy",
        measured_on=date.today(),
        frequency_hz=settings.therapy.frequency_hz,
        tibial=Levels(amplitude_ma=8, low_width_us=100, high_width_us=300),
        peroneal=Levels(amplitude_ma=6, low_width_us=120, high_width_us=260),
        simulated=True,
    )
    return Header(subject=SUBJECT, task="run", settings=settings, model=model, profile=profile)
