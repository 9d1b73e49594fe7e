"""One stretch of a ramp: a short train for each press, until the person says that this is it."""

from collections.abc import Callable
from typing import NamedTuple

from bci.stimulation import Pulse
from calibration.conductor import StoppedError
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.ladder import COARSE, Ladder, steady_train
from calibration.wizard.pages import Choice, Page

YES = Choice("y", "Yes, this is it")
START_OVER = Choice("m", "Move the electrodes and start over")


class StartOverError(Exception):
    """The operator wants to move the electrodes."""


class Stretch(NamedTuple):
    """What is looked for, and how. Numbers are places on the ladder."""

    title: str
    goal: str
    ladder: Ladder
    duration_s: float
    start: int
    floor: int = 0
    at_once: bool = False  # the operator's last answer asked for the first step
    coarse_while_unfelt: bool = False
    above: Callable[[int], int] = lambda at: at + 1
    endings: Callable[[int], tuple[Choice, ...]] = lambda at: (YES,)


def named(pulse: Pulse) -> str:
    return f"{pulse.amplitude_ma:g} mA, {pulse.width_us} us"


def climb(desk: Desk, stretch: Stretch) -> tuple[int, str]:
    """The step that was accepted, and the ending's key. Only a step given in full can be.

    After "weaker" or a stop, every step of the stretch is a small one.
    """
    ladder = stretch.ladder
    at, floor = min(stretch.start, ladder.top), min(stretch.floor, ladder.top)
    stretch, given, key = stretch._replace(floor=floor), False, "a" if stretch.at_once else ""
    while True:
        moves = _moves(stretch, at, given)
        key = key or _ask(desk, stretch, at, given, moves)
        if key not in moves:
            return at, key
        # Where a stop falls back to. A stretch that begins at once has leapt from its floor.
        before, at = floor if floor and stretch.at_once and not given else at, moves[key]
        if key == "u" and given:
            stretch = stretch._replace(coarse_while_unfelt=False)
        pulse = ladder.steps[at]
        try:
            train = steady_train(pulse, desk.settings.therapy.frequency_hz, stretch.duration_s)
            desk.give([train], stretch.title, named(pulse))
            given = True
        except StoppedError as stop:
            desk.recover(stop, "the ramp steps back and waits for you")
            at, given = max(min(before, at - 1), floor), False
        if key == "d" or not given:
            stretch = stretch._replace(coarse_while_unfelt=False, above=lambda at: at + 1)
        key = ""


def _moves(stretch: Stretch, at: int, given: bool) -> dict[str, int]:
    """Where each key that gives current leads."""
    ladder, moves = stretch.ladder, {} if given else {"u": at}
    if given and at < ladder.top:
        if stretch.coarse_while_unfelt:
            moves["n"] = min(max(ladder.times(at, COARSE), at + 2), at + 4, ladder.top)
        moves["u"] = min(stretch.above(at), ladder.top)
    return moves | {"a": at} | ({"d": at - 1} if at > stretch.floor else {})


def _ask(desk: Desk, stretch: Stretch, at: int, given: bool, moves: dict[str, int]) -> str:
    ladder = stretch.ladder
    words = {
        "n": "Nothing felt: up to {}",
        "u": ("Felt: up to {}" if "n" in moves else "Up to {}") if given else "Give {}",
        "a": "Again" * given,
        "d": "Weaker: {}",
    }
    choices = [
        Choice(key, words[key].format(named(ladder.steps[to])), gives_current=True)
        for key, to in moves.items()
        if words[key]
    ]
    limited = f"A limit ends the ramp here. One step higher: {ladder.limit}"
    page = Page(
        stretch.title,
        f"Was that {stretch.goal}?" if given else f"Look for the level that is {stretch.goal}.",
        (*choices, *stretch.endings(at) * given, START_OVER, QUIT),
        reading=named(ladder.steps[at]),
        warning=limited if at == ladder.top else "",
        topic=stretch.goal,
    )
    if (key := desk.ask(page)) == START_OVER.key:
        raise StartOverError
    return key
