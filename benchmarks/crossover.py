"""The crossover's model against the paired test of changes, on simulated trials.

Both are corrected by Holm over the three pairs. Without an effect, the figure is the share of
trials in which any pair was called different; with one, in which active beat sham.
"""

import argparse
import json
from dataclasses import replace

from study.allocation import CONDITIONS
from study.analysis import crossover, statistics
from study.analysis.power import Assumptions, simulated_trials

NO_EFFECT = Assumptions(0, 0, sd=1.2)
EFFECT = Assumptions(1.5, 1.5, sd=1.2)


def leaving_when_worse(observations):
    """Drop-outs that depend on the outcome: who feels worse after a visit does not return."""
    gone = set()
    for each in observations:
        if each.subject not in gone:
            yield each
        if each.after > each.before + 1:
            gone.add(each.subject)


CASES = {
    "no effect, 6 people": (NO_EFFECT, 6, list),
    "no effect, 12 people": (NO_EFFECT, 12, list),
    "no effect, 24 people": (NO_EFFECT, 24, list),
    "no effect, 10 people, period effect, 30% drop out": (
        replace(NO_EFFECT, period_effect=-0.7, drop_out=0.3), 10, list,
    ),
    "no effect, 18 people, who leave when worse": (NO_EFFECT, 18, leaving_when_worse),
    "no mean effect, 12 people, whose responses differ": (
        replace(NO_EFFECT, response_sd=1), 12, list,
    ),
    "1.5 points, 12 people": (EFFECT, 12, list),
    "1.5 points, 12 people, period effect": (replace(EFFECT, period_effect=-0.7), 12, list),
    "1.5 points, 12 people, 30% drop out": (replace(EFFECT, drop_out=0.3), 12, list),
}  # fmt: skip


def paired_p_values(observations):
    changes = {
        name: {o.subject: o.after - o.before for o in observations if o.condition == name}
        for name in CONDITIONS
    }
    pairs = (("active", "sham"), ("active", "yoked"), ("sham", "yoked"))
    tests = [statistics.paired(statistics.differences(changes[a], changes[b])) for a, b in pairs]
    return statistics.holm([test.p for test in tests])


def measure(assumed, people, attending, trials):
    found, covered = {"model": 0, "paired": 0}, 0
    for everyone in simulated_trials(assumed, people, trials):
        observations = list(attending(everyone))
        pairs = crossover.fit(observations).pairs
        model = [pair.corrected_p for pair in pairs.values()]
        for name, p_values in (("model", model), ("paired", paired_p_values(observations))):
            judged = p_values[:1] if assumed.relief_over_sham else p_values
            found[name] += any(p is not None and p < statistics.ALPHA for p in judged)
        low, high = pairs["active", "sham"].interval
        covered += low <= -assumed.relief_over_sham <= high
    return {name: count / trials for name, count in (found | {"interval_covers": covered}).items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000)
    trials = parser.parse_args().trials
    for name, case in CASES.items():
        print(json.dumps({"case": name, "trials": trials} | measure(*case, trials)), flush=True)
