"""Within-person comparisons. Every value is one person's, so the person is the unit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import optimize, stats

from bci.model import Interval
from bci.signals import Floats

ALPHA = 0.05
LEAST_PEOPLE = 3  # for any test
FEW_PEOPLE = 6  # below this no two-sided rank test can reach ALPHA
RESAMPLES = 19_999
ByPerson = Mapping[str, float]


@dataclass(frozen=True)
class Paired:
    """Differences against zero. What too few or equal values cannot give is None."""

    people: int
    mean: float | None = None
    interval: Interval | None = None
    effect: float | None = None  # Cohen's dz
    effect_interval: Interval | None = None
    shapiro_p: float | None = None
    test: str | None = None
    p: float | None = None
    corrected_p: float | None = None  # by Holm, within its family
    post_hoc_p: float | None = None  # on Friedman's ranks, by Holm


@dataclass(frozen=True)
class Friedman:
    people: int
    chi_square: float
    p: float
    kendall_w: float
    kendall_w_interval: Interval | None  # by resampling people, if they are not too few


@dataclass(frozen=True)
class Comparison:
    """Friedman's test takes those who had every condition; a pair, all who had both."""

    values: dict[str, dict[str, float]]  # by condition, then by person
    friedman: Friedman | None
    pairs: dict[tuple[str, str], Paired]  # the first minus the second


def shapiro_p(values: Sequence[float] | Floats) -> float | None:
    if len(values) < LEAST_PEOPLE or np.ptp(values) < 1e-9:
        return None
    return float(stats.shapiro(values).pvalue)


def paired(differences: Sequence[float]) -> Paired:
    """A two-sided t test, or Wilcoxon's where Shapiro-Wilk rejects normality, as in the paper."""
    d = np.round(differences, 9)  # so that equal differences are tied
    if (n := len(d)) < LEAST_PEOPLE:
        return Paired(n, float(d.mean()) if n else None)
    if (normal_p := shapiro_p(d)) is None:
        return Paired(n, float(d.mean()), test="Wilcoxon", p=_wilcoxon_p(d))
    t_test = stats.ttest_1samp(d, 0)
    low, high = t_test.confidence_interval()
    return Paired(
        people=n,
        mean=float(d.mean()),
        interval=(float(low), float(high)),
        effect=float(t_test.statistic / np.sqrt(n)),
        effect_interval=_effect_interval(float(t_test.statistic), n),
        shapiro_p=normal_p,
        test="t" if normal_p >= ALPHA else "Wilcoxon",
        p=float(t_test.pvalue) if normal_p >= ALPHA else _wilcoxon_p(d),
    )


def _wilcoxon_p(differences: Floats) -> float:
    """Exact, with ties too: the sum of ranks over every way to flip the signs."""
    d = differences[differences != 0]
    doubled = np.rint(2 * stats.rankdata(np.abs(d))).astype(int)
    chances = np.ones(1)
    for rank in doubled:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    lesser = min(doubled[d > 0].sum(), doubled[d < 0].sum())
    return min(1.0, 2 * float(chances[: lesser + 1].sum()))


def _effect_interval(t: float, n: int) -> Interval | None:
    """The effects under which the observed t lies in the middle 95% of the noncentral t."""
    if abs(t) > 1000:
        return None
    # SciPy gives NaN far out in the lower tail, where the chance is 0.
    low, high = (
        _root(lambda shift, q=q: np.nan_to_num(stats.nct.cdf(abs(t), n - 1, shift)) - q, abs(t))  # type: ignore[misc]
        / np.sqrt(n)
        for q in (0.975, 0.025)
    )
    return (float(low), float(high)) if t >= 0 else (float(-high), float(-low))


def _root(function: Callable[[float], float], t: float) -> float:
    return float(optimize.brentq(function, -3, 3 * t + 6))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's correction, over the tests that could be made."""
    order = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(order):
        corrected[index] = highest = min(1.0, max(highest, p * (len(order) - rank)))
    return corrected


def corrected(family: Sequence[Paired]) -> list[Paired]:
    p_values = holm([each.p for each in family])
    return [replace(each, corrected_p=p) for each, p in zip(family, p_values, strict=True)]


def friedman(table: Floats) -> Friedman:
    """For (people, conditions). The p comes from shuffles: with few people chi-square is off."""
    n, k = table.shape
    ranks = stats.rankdata(np.round(table, 9), axis=1) - (k + 1) / 2

    def kendall_w(ranks: Floats) -> Floats:
        spread = np.maximum((ranks**2).sum(axis=(-2, -1)), 1e-12)
        return np.asarray((ranks.sum(axis=-2) ** 2).sum(axis=-1) / (n * spread))

    rng, w = np.random.default_rng(0), float(kendall_w(ranks))
    shuffled = kendall_w(rng.permuted(np.tile(ranks, (RESAMPLES, 1, 1)), axis=2))
    p = (1 + (shuffled >= w - 1e-12).sum()) / (1 + RESAMPLES)
    low, high = np.quantile(kendall_w(ranks[rng.integers(n, size=(2000, n))]), (0.025, 0.975))
    interval = (min(float(low), w), max(float(high), w)) if n >= FEW_PEOPLE else None
    return Friedman(n, n * (k - 1) * w, float(p), w, interval)


def _post_hoc_p(table: Floats) -> list[float | None]:
    """Siegel and Castellan's test on mean ranks, for each pair of columns."""
    n, k = table.shape
    means = stats.rankdata(np.round(table, 9), axis=1).mean(axis=0)
    error = np.sqrt(k * (k + 1) / (6 * n))
    return holm([float(2 * stats.norm.sf(abs(a - b) / error)) for a, b in combinations(means, 2)])


def differences(first: ByPerson, second: ByPerson) -> list[float]:
    return [first[person] - second[person] for person in first if person in second]


def compare(values: Mapping[str, ByPerson]) -> Comparison:
    present = {condition: dict(each) for condition, each in values.items() if each}
    names = list(combinations(present, 2))
    pairs = corrected([paired(differences(present[a], present[b])) for a, b in names])
    everyone = sorted({person for each in present.values() for person in each})
    complete = [person for person in everyone if all(person in each for each in present.values())]
    overall = None
    if len(present) > 2 and len(complete) >= LEAST_PEOPLE:
        table = np.array([[each[person] for each in present.values()] for person in complete])
        overall = friedman(table)
        pairs = [
            replace(pair, post_hoc_p=p) for pair, p in zip(pairs, _post_hoc_p(table), strict=True)
        ]
    return Comparison(present, overall, dict(zip(names, pairs, strict=True)))


def too_few(people: int) -> str:
    """What this number of people cannot show, or ""."""
    if people < LEAST_PEOPLE:
        count = "1 person is" if people == 1 else f"{people} people are"
        return f"{count} too few for any test: {LEAST_PEOPLE} are the least."
    if people < FEW_PEOPLE:
        return (
            f"{people} people are too few for a firm conclusion: normality cannot be judged, and "
            f"Wilcoxon's test cannot go below p = {2 / 2**people:.2g}, whatever the data."
        )
    return ""
