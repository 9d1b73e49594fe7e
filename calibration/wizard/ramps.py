"""Threshold ramps: the amplitude of one channel, and its two widths."""

from functools import partial
from statistics import median_low
from typing import Literal, NamedTuple

from bci.errors import RefusedError
from bci.stimulation import SHORTEST_WIDTH_US, Pulse, channel_name
from bci.treatment.profile import Levels
from calibration.wizard.climb import START_OVER, YES, StartOverError, Stretch, climb, named
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.ladder import BELOW_LAST_TIME, Ladder
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import Site

RampName = Literal["quick", "published"]

TASK = "thresholds"
TRAIN_S = 1.0
REPEATS = 3  # rounds of the published ramp; a quick one has two, and on a return visit one
PROBE_WIDTH_US = 200  # while the amplitude rises
FIRST_WIDTH_US = 30
AMPLITUDES_MA = [half / 2 for half in (*range(2, 20), *range(20, 200, 2))]
WIDTHS_US = [*range(SHORTEST_WIDTH_US, 100, 10), *range(100, 1000, 20)]
PLACES = {
    "s": "the sole",
    "h": "the heel",
    "o": "the toes",
    "t": "the top of the foot",
    "w": "the whole foot",
    "e": "only under the electrodes",
}

JUST_FELT, CLEAR, STRONG = "just felt", "clearly felt", "strong but comfortable"
NOT_PAINFUL, NEARLY_PAINFUL = "clearly felt but not painful", "strong, short of pain"
PAINFUL = "painful but bearable, about 7 of 10"


class _Plan(NamedTuple):
    name: str
    placement: str
    amplitude_goal: str
    low_goal: str
    high_goal: str


SITES: dict[Site, _Plan] = {
    "tibial": _Plan(
        "Tibial nerve",
        "behind and just above the inner ankle bone. It should be felt in the sole",
        CLEAR, JUST_FELT, STRONG,
    ),
    "peroneal": _Plan(
        "Peroneal nerve",
        "on the front of the ankle, towards the outside. It should be felt on the top of the foot",
        CLEAR, JUST_FELT, STRONG,
    ),
    "pain": _Plan(
        "Pain channel", "on the top of the foot", NEARLY_PAINFUL, NOT_PAINFUL, PAINFUL
    ),
}  # fmt: skip
_PUBLISHED = Choice("p", "They are on: use the published ramp, in small steps from 1 mA")
_NO_PAIN = Choice("x", "Leave this out: no painful stimuli today")


class LeftOutError(Exception):
    """The operator wants no thresholds for this channel."""


def describe(site: Site, levels: Levels) -> str:
    return f"{SITES[site].name}: {_figures(levels)}"


def _figures(levels: Levels) -> str:
    return f"{levels.amplitude_ma:g} mA, {levels.low_width_us} to {levels.high_width_us} us"


class Ramps:
    """One channel's. With `last`, the levels of an earlier visit, a quick ramp is the short one."""

    def __init__(
        self, desk: Desk, site: Site, ramp: RampName = "quick", last: Levels | None = None
    ) -> None:
        self._desk, self._site, self._plan = desk, site, SITES[site]
        self._channel: int = getattr(desk.settings.stimulator, f"{site}_channel")
        self._quick = ramp == "quick"
        self._last = last if self._quick and last and self._within_limits(last) else None
        self.measured: Levels | None = None  # by the latest whole set of ramps

    def measure(self, *, optional: bool = False) -> Levels:
        """With `optional`, the operator may raise `LeftOutError` instead."""
        self._desk.step = self._plan.name
        key = self._place_electrodes(optional)
        with self._desk.recording(TASK):
            return self._noted(self._measure(key))

    def check_pain(self, levels: Levels, duration_s: float) -> Levels:
        """The painful width again, with stimuli as long as those to come."""
        title = f"Pain check, with stimuli of {duration_s:g} s"
        self._desk.forget_stops()
        with self._desk.recording(TASK):
            while True:
                ladder = self._widths(levels.amplitude_ma, duration_s)
                start = ladder.at_width(levels.high_width_us)
                floor = min(ladder.at_width(levels.low_width_us) + 1, start)
                try:
                    stretch = Stretch(title, PAINFUL, ladder, duration_s, start, floor)
                    high_us = ladder.steps[climb(self._desk, stretch)[0]].width_us
                    break
                except StartOverError:
                    levels = self._measure(self._place_electrodes())
            widths = {"low_width_us": min(levels.low_width_us, high_us), "high_width_us": high_us}
            return self._noted(levels.model_copy(update=widths))

    def _place_electrodes(self, optional: bool = False) -> str:
        desk, plan = self._desk, self._plan
        text = (
            f"Put the electrodes of {channel_name(self._channel)} {plan.placement}.\n\n"
            f"Each step gives {TRAIN_S:g} s of current, and then waits for you. Any key stops it. "
            "Tell the person that any key or button of theirs stops it too."
        )
        ready = Choice("c", "The electrodes are on")
        if self._last:
            ladder, start = self._below(self._last)
            text += f" Last time: {_figures(self._last)}."
            ready = Choice("u", f"They are on: give {named(ladder.steps[start])}", True)
        choices = (ready, *[_PUBLISHED] * self._quick, *[_NO_PAIN] * optional, QUIT)
        key = desk.ask(Page(plan.name, text, choices, warning=desk.warnings()))
        if key == _NO_PAIN.key:
            raise LeftOutError
        desk.forget_stops()
        return key

    def _measure(self, key: str) -> Levels:
        """`key` is the answer with which the electrodes were placed."""
        while True:
            quick = self._quick and key != _PUBLISHED.key
            try:
                found = self._again(self._last) if quick and self._last else self._afresh(quick)
            except StartOverError:
                key = self._place_electrodes()
            else:
                self.measured = found
                return found

    def _afresh(self, quick: bool) -> Levels:
        """The amplitude, then the two widths at it in rounds, then where it is felt."""
        desk, plan = self._desk, self._plan
        width_us = min(PROBE_WIDTH_US, int(desk.settings.limits.pulse_width_us))
        pulses = (Pulse(self._channel, ma, width_us) for ma in AMPLITUDES_MA)
        ladder = Ladder.within_limits(pulses, TRAIN_S, desk.settings)
        stretch = Stretch(f"{plan.name}: amplitude", plan.amplitude_goal, ladder, TRAIN_S, 0)
        found, _ = climb(desk, stretch._replace(coarse_while_unfelt=quick))
        amplitude_ma = ladder.steps[found].amplitude_ma
        ladder, pairs_us = self._widths(amplitude_ma, TRAIN_S), list[tuple[int, int]]()
        start, rounds = ladder.at_width(FIRST_WIDTH_US), min(REPEATS, 2) if quick else REPEATS
        for number in range(1, rounds + 1):
            title = f"{plan.name}: pulse width, round {number} of {rounds}"
            stretch = Stretch(title, plan.low_goal, ladder, TRAIN_S, start)
            low, _ = climb(desk, stretch._replace(coarse_while_unfelt=quick and not pairs_us))
            stretch = Stretch(title, plan.high_goal, ladder, TRAIN_S, low + 1, floor=low + 1)
            if quick and pairs_us:
                above = partial(ladder.towards_high, accepted_us=pairs_us[0][1])
                stretch = stretch._replace(above=above)
            high, _ = climb(desk, stretch)
            pairs_us.append((ladder.steps[low].width_us, ladder.steps[high].width_us))
            start = max(0, low - 3)
        # The lowest, so that the person never gets more than they accepted in every round.
        high_us = min(high for _, high in pairs_us)
        low_us = median_low([low for low, _ in pairs_us if low < high_us] or [high_us])
        levels = Levels(amplitude_ma=amplitude_ma, low_width_us=low_us, high_width_us=high_us)
        gave = ", ".join(f"{low} to {high}" for low, high in pairs_us)
        return self._with_place(levels, f"The rounds gave {gave} us. ")

    def _again(self, last: Levels) -> Levels:
        """One climb at last time's amplitude, from half of last time's low width."""
        desk, plan, (ladder, start) = self._desk, self._plan, self._below(last)

        def accepted_us(low: int) -> float:
            """Who feels it sooner today is taken to bear less, in proportion."""
            return last.high_width_us * min(1, ladder.steps[low].width_us / last.low_width_us)

        def after(low: int) -> int:
            return min(ladder.towards_high(low, accepted_us(low)), ladder.top)

        def go_on(low: int) -> tuple[Choice, ...]:
            return (Choice("y", f"Yes: go on to {named(ladder.steps[after(low)])}", True),)

        above = partial(ladder.towards_low, last_low_us=last.low_width_us)
        stretch = Stretch(plan.name, plan.low_goal, ladder, TRAIN_S, start, at_once=True)
        low, _ = climb(desk, stretch._replace(above=above, endings=go_on))
        place = last.felt_at
        same = Choice("y", f"Yes, and felt in the same place: {place}")
        endings = (same, Choice("e", "Yes, but felt elsewhere")) if place else (YES,)
        stretch = stretch._replace(
            goal=plan.high_goal,
            start=after(low),
            floor=low + 1,
            above=partial(ladder.towards_high, accepted_us=accepted_us(low)),
            endings=lambda at: endings,
        )
        high, key = climb(desk, stretch)
        levels = Levels(
            amplitude_ma=last.amplitude_ma,
            low_width_us=ladder.steps[low].width_us,
            high_width_us=ladder.steps[high].width_us,
            felt_at=place,
        )
        return levels if place and key == same.key else self._with_place(levels)

    def _with_place(self, levels: Levels, preface: str = "") -> Levels:
        page = Page(
            f"{self._plan.name}: where is it felt?",
            f"{preface}Ask the person where they felt the strongest trains.",
            (*(Choice(key, place.capitalize()) for key, place in PLACES.items()), START_OVER),
            reading=_figures(levels),
            topic="place",
        )
        if (key := self._desk.ask(page)) == START_OVER.key:
            raise StartOverError
        return levels.model_copy(update={"felt_at": PLACES[key]})

    def _below(self, last: Levels) -> tuple[Ladder, int]:
        ladder = self._widths(last.amplitude_ma, TRAIN_S)
        return ladder, ladder.at_width(BELOW_LAST_TIME[0] * last.low_width_us)

    def _within_limits(self, last: Levels) -> bool:
        """Whether a ramp can start below last time's values, under today's limits."""
        try:
            ladder, start = self._below(last)
        except RefusedError:
            return False
        return ladder.steps[start].width_us < last.low_width_us

    def _widths(self, amplitude_ma: float, duration_s: float) -> Ladder:
        pulses = (Pulse(self._channel, amplitude_ma, us) for us in WIDTHS_US)
        return Ladder.within_limits(pulses, duration_s, self._desk.settings)

    def _noted(self, levels: Levels) -> Levels:
        text = describe(self._site, levels)
        self._desk.session.journal.event("levels", text, site=self._site, **levels.model_dump())
        return levels
