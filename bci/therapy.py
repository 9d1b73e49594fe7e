"""A therapy: one wave, and the trains that go with it."""

from dataclasses import dataclass

from bci.settings.outputs import TherapySettings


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
