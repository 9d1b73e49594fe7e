"""An operator for the simulated person, so that a procedure needs no input."""

from collections.abc import Callable

import numpy as np

from bci.errors import InputError
from calibration.wizard import ramps
from calibration.wizard.pages import Page
from calibration.wizard.ratings import QUESTIONS
from devices.simulated import sensation
from devices.simulated.session import SimulatedSession

RATING_SD = 0.7
OWN_PAIN = {"now": 4, "focus": 5, "rest": 2}  # planted, to rehearse with
_GOALS = {
    ramps.JUST_FELT: sensation.JUST_FELT,
    ramps.CLEAR: sensation.CLEAR,
    ramps.NOT_PAINFUL: sensation.CLEAR,
    ramps.STRONG: sensation.STRONG,
    ramps.NEARLY_PAINFUL: sensation.STRONG,
    ramps.PAINFUL: sensation.PAINFUL,
}


class SimulatedOperator:
    """Asks the simulated person, and else takes each first choice. It clears no fault."""

    def __init__(
        self, session: SimulatedSession, seed: int, say: Callable[[str], None] = lambda text: None
    ) -> None:
        self._player, self._rng, self._say = session.player, np.random.default_rng(seed), say
        self._page = Page("")

    def show(self, page: Page) -> None:
        if page.step and page.step != self._page.step:
            self._say(f"{page.step} ...")
        self._page = page

    def answer(self) -> str:
        page, felt = self._page, self._player.sensation
        keys = [choice.key for choice in page.choices]
        if page.topic == "trouble":
            raise InputError(f"{page.title}. {page.warning}")
        if page.topic == "rating":
            own = (pain for name, pain in OWN_PAIN.items() if QUESTIONS[name] in page.text)
            rating = next(own, felt.rating)
            noise = self._rng.normal(0, RATING_SD) if rating else 0
            return str(round(min(max(rating + noise, 0), 10)))
        if page.topic == "place":
            return "s" if page.step == ramps.SITES["tibial"].name else "t"
        if "n" in keys and page.topic in _GOALS and felt.strength < sensation.JUST_FELT:
            return "n"
        if "y" in keys and page.topic in _GOALS:
            return "y" if felt.strength >= _GOALS[page.topic] or "u" not in keys else "u"
        return keys[0]

    def stop_requested(self) -> bool:
        return False
