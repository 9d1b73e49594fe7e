"""Whether a person's model, their thresholds and the stimulator are fit to arm with."""

from datetime import date
from typing import NamedTuple, Protocol

from bci.errors import RefusedError
from bci.model import Model
from bci.safety import rules
from bci.settings import Settings
from bci.stimulation import SHORTEST_WIDTH_US, Health, Identity, Pulse, StimulatorError
from bci.treatment.profile import Profile
from bci.treatment.therapy import therapy_trains


class Consent(NamedTuple):
    """What the operator has taken on themselves. It goes into the record."""

    confirmed_thresholds: bool = False
    override_chance: bool = False


def allowance_of(profile: Profile, settings: Settings, *, pain: bool = False) -> rules.Allowance:
    """The two nerves; the pain channel only for a protocol that induces pain."""
    wiring = settings.stimulator
    channels = {wiring.tibial_channel: profile.tibial, wiring.peroneal_channel: profile.peroneal}
    if pain and profile.pain:
        channels[wiring.pain_channel] = profile.pain
    pulses = (Pulse(n, levels.amplitude_ma, levels.high_width_us) for n, levels in channels.items())
    return rules.Allowance(tuple(pulses), profile.frequency_hz)


def model_problems(subject: str, model: Model, consent: Consent) -> list[str]:
    problems = []
    if model.subject != subject:
        owner = f"belongs to {model.subject}" if model.subject else "names no person"
        problems.append(
            f"The model {owner}. Train on {subject}'s own recordings with --subject {subject}."
        )
    if not (model.beats_chance or consent.override_chance):
        problems.append(
            "The model does not beat chance. Calibrate again, or accept it with --override-chance."
        )
    return problems


def profile_problems(
    subject: str, profile: Profile | None, settings: Settings, consent: Consent, today: date
) -> list[str]:
    if profile is None:
        return [f"{subject} has no thresholds. Run `pain-bci calibrate --subject {subject}`."]
    problems = []
    if profile.subject != subject:
        problems.append(f"The thresholds belong to {profile.subject}. Calibrate {subject}.")
    if profile.measured_on != today and not consent.confirmed_thresholds:
        problems.append(
            f"The thresholds date from {profile.measured_on}, and electrodes move. Calibrate "
            "again, or check them with the person and pass --confirm-thresholds."
        )
    if changes := settings.stimulator.changed_since(profile.stimulator):
        problems.append(
            f"When the thresholds were measured, {' and '.join(changes)}. Set that back, or "
            "measure them again."
        )
    if min(profile.tibial.low_width_us, profile.peroneal.low_width_us) < SHORTEST_WIDTH_US:
        shortest = f"the stimulator's shortest, {SHORTEST_WIDTH_US} us"
        return [*problems, f"A threshold's width is under {shortest}. Find the thresholds again."]
    try:
        for train in therapy_trains(profile, settings):
            rules.check_limits(train, settings.limits, settings.stimulator.electrode_area_cm2)
            rules.check_allowance(train, allowance_of(profile, settings))
            rules.check_timing(0, train.duration_s, [], settings.limits)
    except RefusedError as error:
        problems.append(f"{error} Lower the thresholds or the therapy's settings.")
    return problems


class Reachable(Protocol):
    health: Health

    def connect(self) -> Identity: ...


def stimulator_problem(gate: Reachable, settings: Settings, simulated_levels: bool) -> str:
    """It reaches out to the stimulator, and times its line."""
    try:
        identity = gate.connect()
        rules.check_line(settings.therapy.frequency_hz, gate.health)
    except (StimulatorError, RefusedError) as error:
        return str(error)
    if simulated_levels and not identity.simulated:
        return "These thresholds are simulated, and the stimulator is real. Calibrate the person."
    return ""
