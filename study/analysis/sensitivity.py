"""The crossover's model again, with one of its assumptions changed at a time."""

import math
from collections import Counter

from study.allocation import CONDITIONS
from study.analysis.crossover import Estimate, Fit, Observation, fit
from study.analysis.trial import Trial

CONTROLS = CONDITIONS[1:]
Row = dict[str, tuple[Estimate, int]]  # by control: active minus it, and from how many people


def sensitivity(trial: Trial, measure: str) -> dict[str, Row]:
    """By name. An analysis that would only repeat the main one is left out."""
    main = trial.observations(measure)
    visits = Counter(each.subject for each in main)
    most = max(visits.values(), default=0)
    short = {(r.subject, r.visit) for r in trial.results if trial.shortfalls(r)}
    other_visits = {
        "Only people with every visit": [each for each in main if visits[each.subject] == most],
        "Only visits given as planned": [each for each in main if each[:2] not in short],
        "A missing score after taken as no change": [
            each._replace(after=each.before) if math.isnan(each.after) else each
            for each in trial.observations(measure, needs="before")
        ],
    }
    rows = {"The main model": _row(fit(main))}
    rows |= {name: _row(fit(each)) for name, each in other_visits.items() if each != main}
    rows["With carry-over in the model"] = _row(fit(main, carry_over=True))
    rows["Without the baseline"] = _row(fit(trial.observations(measure, "after"), baseline=False))
    if len({each.condition for each in main}) > 2:
        # The main model takes one variance for all conditions, though responses may differ.
        pairs = (fit(o for o in main if o.condition in ("active", name)) for name in CONTROLS)
        rows["Each pair of conditions alone"] = {k: v for f in pairs for k, v in _row(f).items()}
    return rows


def baseline_after(trial: Trial, measure: str) -> Fit | None:
    """Whether the score before a visit still depends on the condition of the visit before it."""
    later = (
        Observation(each.subject, each.period, each.previous, math.nan, each.before)
        for each in trial.observations(measure, needs="before")
        if each.previous
    )
    return fit(later, baseline=False)


def _row(fitted: Fit | None) -> Row:
    if fitted is None:
        return {}
    return {b: (each, fitted.people) for (a, b), each in fitted.pairs.items() if a == "active"}
