"""How many people a crossover needs, found by simulating trials and the report's own analysis."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bci.errors import InputError
from bci.model import Interval
from study.allocation import VISITS, order_at
from study.analysis.crossover import Observation, fit
from study.analysis.statistics import ALPHA

BLOCK = 6  # people, for whom the orders are fully balanced
MOST_PEOPLE = 600


@dataclass(frozen=True)
class Assumptions:
    """What the simulated people are like, in points of a scale from 0 to `top`."""

    relief_over_sham: float  # how much lower the score is after an active run
    relief_over_yoked: float
    sd: float  # of one person's score from visit to visit
    correlation: float = 0.5  # of that variation, before and after one run
    drop_out: float = 0.0  # the share who leave before their last visit, at random
    top: float = 10.0
    period_effect: float = 0.0  # added to the score after, with each visit
    response_sd: float = 0.0  # of the relief from active runs, between people

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("effect", self.relief_over_sham, 0, self.top / 2),
            ("effect over yoked", self.relief_over_yoked, 0, self.top / 2),
            ("standard deviation", self.sd, self.top / 100, self.top / 2),
            ("correlation", self.correlation, 0, 0.95),
            ("share of drop-outs", self.drop_out, 0, 0.9),
        ):
            if not low <= value <= high:
                raise InputError(f"The {name} cannot be {value:g}. Give {low:g} to {high:g}.")


@dataclass(frozen=True)
class Power:
    """The share of simulated trials that found active better, after Holm's correction."""

    people: int
    trials: int
    found: dict[str, int]  # by control

    def share(self, control: str) -> float:
        return self.found[control] / self.trials

    def interval(self, control: str) -> Interval:
        ends = stats.binomtest(self.found[control], self.trials).proportion_ci(method="wilson")
        return float(ends.low), float(ends.high)


def simulated_trials(
    assumed: Assumptions, people: int, trials: int, seed: int = 0
) -> Iterator[list[Observation]]:
    """Scores are whole points within the scale, and people's own levels lie around 6 of 10."""
    rng, shape = np.random.default_rng(seed), (people, len(VISITS))
    orders = [order_at(seed, place) for place in range(people)]
    conditions = np.array(orders)
    relief = (conditions == "active") * assumed.relief_over_sham
    relief += (conditions == "yoked") * (assumed.relief_over_sham - assumed.relief_over_yoked)
    for _ in range(trials):
        level = assumed.top * rng.normal(0.6, 0.12, (people, 1))
        day, fresh = rng.normal(0, assumed.sd, (2, *shape))
        after = level + assumed.correlation * day + math.sqrt(1 - assumed.correlation**2) * fresh
        after += assumed.period_effect * (np.array(VISITS) - 2) - relief
        after += (conditions == "active") * rng.normal(0, assumed.response_sd, (people, 1))
        scores = np.clip(np.rint([level + day, after]), 0, assumed.top).tolist()
        leaves = rng.random(people) < assumed.drop_out
        attended = np.where(leaves, rng.integers(1, len(VISITS), people), len(VISITS))
        yield [
            Observation(str(person), n + 1, order[n], scores[0][person][n], scores[1][person][n])
            for person, order in enumerate(orders)
            for n in range(attended[person])
        ]


def power_of(assumed: Assumptions, people: int, trials: int, seed: int = 0) -> Power:
    if not 3 <= people <= MOST_PEOPLE:
        raise InputError(f"The number of people cannot be {people}. Give 3 to {MOST_PEOPLE}.")
    found = {"sham": 0, "yoked": 0}
    for observations in simulated_trials(assumed, people, trials, seed):
        fitted = fit(observations)
        for control in found:
            pair = fitted.pairs.get(("active", control)) if fitted else None
            if pair and pair.corrected_p is not None:
                found[control] += pair.value < 0 and pair.corrected_p < ALPHA
    return Power(people, trials, found)


def people_needed(
    assumed: Assumptions,
    wanted: float,
    trials: int,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[Power, list[Power]]:
    """The fewest whole blocks that give each comparison with an effect the wanted power.

    Also returns every size that was tried.
    """
    reliefs = {"sham": assumed.relief_over_sham, "yoked": assumed.relief_over_yoked}
    if not 0.5 <= wanted <= 0.99:
        raise InputError(f"The power cannot be {wanted:g}. Give 0.5 to 0.99, such as 0.8.")
    if not (reliefs := {control: relief for control, relief in reliefs.items() if relief}):
        raise InputError("No number of people can find an effect of 0. Give a larger effect.")
    tried: dict[int, Power] = {}

    def enough(blocks: int) -> bool:
        if blocks not in tried:
            tried[blocks] = power_of(assumed, BLOCK * blocks, trials, seed)
            progress(1 - 0.5 ** len(tried))
        return min(map(tried[blocks].share, reliefs)) >= wanted

    # The normal approximation says where to start.
    z = stats.norm.isf(ALPHA / 5) + stats.norm.ppf(wanted)
    variance = assumed.sd**2 * (1 - assumed.correlation**2) + 1 / 12
    guess = 2 * variance * (z / min(reliefs.values())) ** 2 / (1 - 0.7 * assumed.drop_out)
    blocks = math.ceil(guess / BLOCK)
    while BLOCK * blocks <= MOST_PEOPLE and not enough(blocks):
        blocks += 1 + blocks // 20
    if BLOCK * blocks > MOST_PEOPLE:
        raise InputError(
            f"An effect this small needs more than {MOST_PEOPLE} people. Check the effect and "
            "the standard deviation: both are in points of the scale."
        )
    while blocks > 1 and enough(blocks - 1):
        blocks -= 1
    progress(1)
    return tried[blocks], [tried[each] for each in sorted(tried)]
