"""A therapy: one wave, and the trains that go with it."""

import math
from dataclasses import dataclass

from bci.settings import Settings
from bci.settings.outputs import TherapySettings
from bci.stimulation import Train
from bci.treatment.profile import Levels, Profile


@dataclass(frozen=True)
class Wave:
    """When a wave starts, touches the feet, leaves them, and is back in the sea."""

    start_s: float
    contact_s: float
    release_s: float
    end_s: float

    @classmethod
    def starting(cls, start_s: float, therapy: TherapySettings) -> "Wave":
        contact_s = start_s + therapy.approach_s
        release_s = contact_s + therapy.contact_s
        return cls(start_s, contact_s, release_s, release_s + therapy.retreat_s)


def gaussian_widths_us(levels: Levels, count: int) -> tuple[int, ...]:
    """From the low width up to the high one and back, over six standard deviations."""
    span_us = levels.high_width_us - levels.low_width_us
    deviations = (6 * (index + 0.5) / count - 3 for index in range(count))
    return tuple(round(levels.low_width_us + span_us * math.exp(-z * z / 2)) for z in deviations)


def therapy_trains(profile: Profile, settings: Settings) -> list[Train]:
    """What the two nerves get while the water is on the feet."""
    frequency_hz = settings.therapy.frequency_hz
    count = max(1, math.floor(settings.therapy.contact_s * frequency_hz))
    nerves = {
        settings.stimulator.tibial_channel: profile.tibial,
        settings.stimulator.peroneal_channel: profile.peroneal,
    }
    return [
        Train(channel, levels.amplitude_ma, frequency_hz, gaussian_widths_us(levels, count))
        for channel, levels in nerves.items()
    ]
