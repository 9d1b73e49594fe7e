"""Who went how far: the counts of a CONSORT flow for a crossover (Dwan et al. 2019)."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from study.allocation import VISITS, Order
from study.analysis.trial import Trial


@dataclass(frozen=True)
class Period:
    """Those who had the visit before are `received`, `left` and `waiting` together."""

    received: int
    rated: int  # before and after
    left: int  # dropped out instead of having this visit
    waiting: int  # neither had it nor dropped out


@dataclass(frozen=True)
class Arm:
    """The people with one order of conditions; everyone, while the orders are secret."""

    order: Order | None
    allocated: int
    periods: tuple[Period, ...]
    analysed: int  # with two rated visits or more


def arms_of(trial: Trial, measure: str) -> list[Arm]:
    assert trial.allocation is not None
    by_order: dict[Order | None, list[str]] = defaultdict(list)
    for subject in trial.randomised:
        by_order[None if trial.blinded else trial.allocation.order(subject)].append(subject)
    orders = sorted(by_order, key=lambda order: order or ())
    return [_arm(trial, order, by_order[order], measure) for order in orders]


def _arm(trial: Trial, order: Order | None, subjects: list[str], measure: str) -> Arm:
    ran = [r for r in trial.results if r.subject in subjects and r.recording]
    rated = [result for result in ran if result.change(measure).difference is not None]
    periods, present = [], set(subjects)
    for visit in VISITS:
        received = {result.subject for result in ran if result.visit == visit}
        left = sum(bool(trial.logbook.dropped_out(each)) for each in present - received)
        scored = sum(result.visit == visit for result in rated)
        periods.append(Period(len(received), scored, left, len(present - received) - left))
        present = received
    analysed = sum(count > 1 for count in Counter(each.subject for each in rated).values())
    return Arm(order, len(subjects), tuple(periods), analysed)


def washouts_days(trial: Trial) -> dict[tuple[str, int], int]:
    """Calendar days since the person's visit before, by person and visit."""
    return {
        (later.subject, later.visit): (later.started_at.date() - earlier.started_at.date()).days
        for earlier, later in pairwise(result for result in trial.results if result.started_at)
        if earlier.subject == later.subject and earlier.started_at and later.started_at
    }
