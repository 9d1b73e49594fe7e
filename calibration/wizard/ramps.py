"""Threshold ramps: one short train for each press of a key, in small steps."""

from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

from bci.errors import RefusedError
from bci.safety import rules
from bci.stimulation import Pulse, Train
from bci.treatment.profile import Levels
from calibration.conductor import LEAD_S, StoppedError
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import Site

TASK = "thresholds"
TRAIN_S = 1.0
REPEATS = 3
PROBE_WIDTH_US = 200  # while the amplitude rises
AMPLITUDES_MA = [half / 2 for half in (*range(2, 20), *range(20, 200, 2))]
WIDTHS_US = [*range(30, 100, 10), *range(100, 1000, 20)]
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
_COLOURS = ("red", "blue", "black", "white")
_START_OVER = Choice("m", "Move the electrodes and start over")


class _StartOverError(Exception):
    """The operator wants to move the electrodes."""


class _Ladder(NamedTuple):
    steps: list[Pulse]
    limit: str  # why there is no further step


class Ramps:
    """One channel's. The gate is armed for one train at a time, and for nothing stronger."""

    def __init__(self, desk: Desk, site: Site) -> None:
        self._desk, self._site, self._plan = desk, site, SITES[site]
        self._channel: int = getattr(desk.settings.stimulator, f"{site}_channel")
        self._frequency_hz = desk.settings.therapy.frequency_hz
        self.measured: Levels | None = None  # by the latest whole set of ramps

    def measure(self) -> Levels:
        """The amplitude, then the two widths at it, then where it is felt."""
        self._desk.step = self._plan.name
        with self._desk.recording(TASK):
            return self._noted(self._measure())

    def check_pain(self, levels: Levels, duration_s: float) -> Levels:
        """The painful width again, with stimuli as long as those to come."""
        title = f"Pain check, with stimuli of {duration_s:g} s"
        with self._desk.recording(TASK):
            while True:
                ladder = self._widths(levels.amplitude_ma, duration_s)
                floor = _index(ladder, levels.low_width_us) + 1
                start = _index(ladder, levels.high_width_us)
                try:
                    found = self._climb(title, PAINFUL, ladder, start, floor, duration_s)
                    break
                except _StartOverError:
                    levels = self._measure()
            high_us = ladder.steps[found].width_us
            widths = {"low_width_us": min(levels.low_width_us, high_us), "high_width_us": high_us}
            return self._noted(levels.model_copy(update=widths))

    def _measure(self) -> Levels:
        desk, plan = self._desk, self._plan
        while True:
            text = (
                f"Put the {_COLOURS[self._channel]} pair of electrodes (channel {self._channel}) "
                f"{plan.placement}.\n\nEach step gives {TRAIN_S:g} s of current, and then waits "
                "for you. Any key stops it. Tell the person that they can end this at any time."
            )
            desk.ask(Page(plan.name, text, (Choice("c", "The electrodes are on"), QUIT)))
            try:
                self.measured = self._find_levels()
                return self.measured
            except _StartOverError:
                continue

    def _find_levels(self) -> Levels:
        plan = self._plan
        width_us = min(PROBE_WIDTH_US, int(self._desk.settings.limits.pulse_width_us))
        ladder = self._ladder((Pulse(self._channel, ma, width_us) for ma in AMPLITUDES_MA), TRAIN_S)
        found = self._climb(f"{plan.name}: amplitude", plan.amplitude_goal, ladder, 0)
        amplitude_ma = ladder.steps[found].amplitude_ma
        ladder, start, pairs_us = self._widths(amplitude_ma, TRAIN_S), 0, []
        for repeat in range(1, REPEATS + 1):
            title = f"{plan.name}: pulse width, round {repeat} of {REPEATS}"
            low = self._climb(title, plan.low_goal, ladder, start)
            high = self._climb(title, plan.high_goal, ladder, low + 1, floor=low + 1)
            pairs_us.append((ladder.steps[low].width_us, ladder.steps[high].width_us))
            start = max(0, low - 3)
        # The lowest, so that the person never gets more than they accepted in every round.
        high_us = min(high for _, high in pairs_us)
        low_us = median_low([low for low, _ in pairs_us if low < high_us] or [high_us])
        rounds = ", ".join(f"{low} to {high}" for low, high in pairs_us)
        page = Page(
            f"{plan.name}: where is it felt?",
            f"The rounds gave {rounds} us. Ask the person where they felt the strongest trains.",
            (*(Choice(key, place.capitalize()) for key, place in PLACES.items()), _START_OVER),
            reading=f"{amplitude_ma:g} mA, {low_us} to {high_us} us",
            topic="place",
        )
        return Levels(
            amplitude_ma=amplitude_ma,
            low_width_us=low_us,
            high_width_us=high_us,
            felt_at=PLACES[self._ask(page)],
        )

    def _widths(self, amplitude_ma: float, duration_s: float) -> _Ladder:
        return self._ladder(
            (Pulse(self._channel, amplitude_ma, us) for us in WIDTHS_US), duration_s
        )

    def _ladder(self, pulses: Iterable[Pulse], duration_s: float) -> _Ladder:
        """Those steps that the limits allow. The gate judges each again."""
        settings, steps = self._desk.settings, list[Pulse]()
        for pulse in pulses:
            try:
                area_cm2 = settings.stimulator.electrode_area_cm2
                rules.check_limits(self._train(pulse, duration_s), settings.limits, area_cm2)
            except RefusedError as refusal:
                if not steps:
                    raise RefusedError(f"No ramp can start. {refusal}") from refusal
                return _Ladder(steps, str(refusal))
            steps.append(pulse)
        return _Ladder(steps, "")

    def _train(self, pulse: Pulse, duration_s: float) -> Train:
        return Train.steady(pulse, self._frequency_hz, max(duration_s, 1 / self._frequency_hz))

    def _climb(
        self,
        title: str,
        goal: str,
        ladder: _Ladder,
        start: int,
        floor: int = 0,
        duration_s: float = TRAIN_S,
    ) -> int:
        """The step that the operator accepts. Only one that was felt in full can be."""
        top = len(ladder.steps) - 1
        at, floor, felt = min(start, top), min(floor, top), False
        while True:
            here = _named(ladder.steps[at])
            choices = [Choice("a", "Again", True) if felt else Choice("u", f"Give {here}", True)]
            if felt and at < top:
                choices.insert(0, Choice("u", f"Up to {_named(ladder.steps[at + 1])}", True))
            if at > floor:
                choices.append(Choice("d", f"Down to {_named(ladder.steps[at - 1])}", True))
            if felt:
                choices.append(Choice("y", "Yes, this is it"))
            limited = f"A limit ends the ramp here. One step higher: {ladder.limit}"
            page = Page(
                title,
                f"Was that {goal}?" if felt else f"Look for the level that is {goal}.",
                (*choices, _START_OVER, QUIT),
                reading=here,
                warning=limited if at == top else "",
                topic=goal,
            )
            key = self._ask(page)
            if key == "y":
                return at
            at += {"u": int(felt), "a": 0, "d": -1}[key]
            try:
                self._give(title, ladder.steps[at], duration_s)
                felt = True
            except StoppedError as stop:
                self._desk.recover(stop, "the ramp steps back and waits for you")
                at, felt = max(at - 1, floor), False

    def _ask(self, page: Page) -> str:
        if (key := self._desk.ask(page)) == _START_OVER.key:
            raise _StartOverError
        return key

    def _give(self, title: str, pulse: Pulse, duration_s: float) -> None:
        desk, session, limits = self._desk, self._desk.session, self._desk.settings.limits
        train = self._train(pulse, duration_s)
        desk.show(Page(title, "Stimulating. Any key stops.", reading=_named(pulse)))
        desk.arm(rules.Allowance((pulse,), self._frequency_hz))
        start_s = max(session.now_s() + LEAD_S, desk.rested_s.get(self._channel, 0))
        # Half as much again as the duty cycle needs, for a minute that cuts through a train.
        rest_s = max(limits.rest_s, 1.5 * train.duration_s * (1 / limits.duty_cycle - 1))
        desk.rested_s[self._channel] = start_s + train.duration_s + rest_s + 0.01
        desk.conductor.deliver(train, start_s)
        session.stop("the ramp waits for you")

    def _noted(self, levels: Levels) -> Levels:
        text = (
            f"{self._plan.name}: {levels.amplitude_ma:g} mA, "
            f"{levels.low_width_us} to {levels.high_width_us} us"
        )
        self._desk.session.journal.event("levels", text, site=self._site, **levels.model_dump())
        return levels


def _named(pulse: Pulse) -> str:
    return f"{pulse.amplitude_ma:g} mA, {pulse.width_us} us"


def _index(ladder: _Ladder, width_us: int) -> int:
    """The highest step that is no wider."""
    return max(sum(step.width_us <= width_us for step in ladder.steps) - 1, 0)
