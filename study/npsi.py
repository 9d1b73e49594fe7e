"""Scores of the Neuropathic Pain Symptom Inventory (Bouhassira et al. 2004), from item numbers."""

from collections.abc import Mapping

ITEMS = tuple(f"q{number}" for number in range(1, 13))
TEMPORAL = ("q4", "q7")  # the number of the box that was ticked; part of no score
SUBSCORES = {
    "burning": ("q1",),
    "pressing": ("q2", "q3"),
    "paroxysmal": ("q5", "q6"),
    "evoked": ("q8", "q9", "q10"),
    "paraesthesia": ("q11", "q12"),
}
RATED = tuple(item for item in ITEMS if item not in TEMPORAL)


def score(answers: Mapping[str, float]) -> dict[str, float]:
    """`total` (0-100), `subscore_sum` (0-50) and the subscores (0-10).

    A score that lacks one of its items is left out, never estimated.
    """
    subscores = {
        name: sum(answers[item] for item in items) / len(items)
        for name, items in SUBSCORES.items()
        if all(item in answers for item in items)
    }
    if len(subscores) < len(SUBSCORES):
        return subscores
    total = sum(answers[item] for item in RATED)
    return {"total": total, "subscore_sum": sum(subscores.values())} | subscores
