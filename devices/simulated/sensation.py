"""What the simulated person feels of a train. The figures are invented, to rehearse with."""

from typing import NamedTuple

from devices.simulated.stimulator import LoggedPulse

THRESHOLD_UC = 0.6
JUST_FELT, CLEAR, STRONG = 1.0, 1.5, 2.3  # in multiples of the threshold
PAINFUL = 4.5  # 7 of 10


class Sensation(NamedTuple):
    strength: float  # the charge, in multiples of the least that is felt

    @classmethod
    def of(cls, pulse: LoggedPulse, relief: float = 0.0) -> "Sensation":
        return cls((1 - relief) * pulse.amplitude_ma * pulse.width_us / 1000 / THRESHOLD_UC)

    @property
    def rating(self) -> float:
        """Pain, from 0 to 10."""
        return min(max(7 + 4 * (self.strength - PAINFUL), 0), 10)

    @property
    def level(self) -> float:
        """For `SimulatedPerson.feel_level`."""
        return 0.2 + 0.8 * self.rating / 7 if self.strength >= JUST_FELT else 0.0

    @property
    def words(self) -> str:
        if round(self.rating):
            return f"painful, {self.rating:.0f} of 10"
        scale = {"strong but comfortable": STRONG, "clearly felt": CLEAR, "just felt": JUST_FELT}
        return next((words for words, least in scale.items() if self.strength >= least), "nothing")
