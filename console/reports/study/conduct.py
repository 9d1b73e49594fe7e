"""How the trial was carried out: the dose, the washout and the blinding."""

from collections.abc import Callable, Sequence
from statistics import median

from console.reports.page import Page
from console.reports.study import outcomes
from console.reports.study.model import f_phrase
from console.reports.study_words import count, estimate, p_phrase, p_value, people
from study.analysis import guesses, statistics
from study.analysis.crossover import fit
from study.analysis.flow import washouts_days
from study.analysis.sensitivity import baseline_after
from study.analysis.trial import Trial
from study.delivery import Delivery
from study.logbook import GUESSES
from study.results import MEASURES

Figure = Callable[[Sequence[Delivery]], object]


def add(page: Page, trial: Trial) -> None:
    if any(result.recording for result in trial.results):
        _dose(page, trial)
    if days := washouts_days(trial):
        _washout(page, trial, days)
    if trial.randomised and not trial.blinded:
        _blinding(page, trial)


def _middle(values: Sequence[float], digits: int = 0) -> str | None:
    return estimate(median(values), (min(values), max(values)) if len(values) > 1 else None, digits)


def _share(done: int, planned: int) -> str:
    return f"{done} of {planned}" + (f" ({100 * done // planned}%)" if planned else "")


_OPEN_FIGURES: dict[str, Figure] = {
    "Visits": len,
    "Minutes armed and able to treat": lambda ds: _middle([d.treating_s / 60 for d in ds], 1),
    "Safety faults": lambda ds: sum(d.faults for d in ds),
}
_TELLING_FIGURES: dict[str, Figure] = {
    "Therapies in a visit": lambda ds: _middle([d.therapies for d in ds]),
    "Visits without a therapy": lambda ds: sum(not d.therapies for d in ds),
    "Charge in a visit (mC)": lambda ds: _middle([d.charge_mc for d in ds], 2),
    "Pulses planned": lambda ds: sum(d.planned_pulses for d in ds),
    "Pulses called off by a stop": lambda ds: sum(d.withdrawn_pulses for d in ds),
    "Pulses sent": lambda ds: sum(d.delivered_pulses for d in ds),
    "Pulses acknowledged, and so given": lambda ds: _share(
        sum(d.pulses for d in ds), sum(d.planned_pulses for d in ds)
    ),
    "Waves that the scene showed": lambda ds: _share(
        sum(d.waves_shown for d in ds), sum(d.therapies for d in ds)
    ),
}


def _dose(page: Page, trial: Trial) -> None:
    page.section("What was delivered")
    groups = {
        name: deliveries
        for name, results in trial.groups.items()
        if (deliveries := list(filter(None, map(trial.delivery, results))))
    }
    figures = _OPEN_FIGURES | ({} if trial.blinded else _TELLING_FIGURES)
    if groups:
        page.table(
            ["", *map(str.capitalize, groups)],
            ([name, *map(figure, groups.values())] for name, figure in figures.items()),
            "From the recordings: totals, or the median visit with the range.",
        )
    _matching(page, trial)
    short = [(result, text) for result in trial.results if (text := trial.shortfalls(result))]
    if short:
        page.table(
            ["Person", "Visit", "Condition", "Deviation"],
            ([r.subject, r.visit, r.label, "; ".join(text).capitalize()] for r, text in short),
            "Visits that were not given as planned. Under 90% of the plan counts as short.",
        )
    elif not trial.blinded:
        page.paragraph("Every visit had 90% or more of its planned time, waves and pulses.")
    counted = {(result.subject, result.started_at) for result in trial.results}
    if again := [
        e for e in trial.exposures if e.visit and (e.subject, e.started_at) not in counted
    ]:
        page.paragraph(
            f"Armed too briefly to count, and not in the table: {count(len(again), 'run')}."
        )


def _matching(page: Page, trial: Trial) -> None:
    """Yoked tests the timing only as far as its dose equals that of active."""
    active, yoked = (
        {r.subject: d.charge_mc for r in trial.groups.get(name, ()) if (d := trial.delivery(r))}
        for name in ("active", "yoked")
    )
    if (test := statistics.paired(statistics.differences(active, yoked))).interval:
        page.paragraph(
            f"Within {people(test.people)}, the charge in active minus that in yoked was "
            f"{estimate(test.mean, test.interval)} mC, with its 95% interval. As far as the two "
            "differ, their comparison tests the dose as well as the timing."
        )


def _washout(page: Page, trial: Trial, days: dict[tuple[str, int], int]) -> None:
    page.section("Washout")
    gaps, planned = list(days.values()), trial.washout_days or 0
    page.paragraph(
        f"From one visit to the next, the median was {median(gaps):g} days (range "
        f"{min(gaps)} to {max(gaps)}). The settings asked for at least {count(planned, 'day')}."
    )
    if early := [f"{key[0]} visit {key[1]}" for key, gap in days.items() if gap < planned]:
        page.notice(f"These came before the washout was over: {', '.join(early)}.")
    measure = outcomes.main_measure(trial)
    baselines = baseline_after(trial, measure)
    carried = fit(trial.observations(measure), carry_over=True)
    if baselines:
        page.table(
            ["The visit before was", f"{MEASURES[measure]} at the next visit's start", "p"],
            (
                [f"{a.capitalize()}, against {b}", estimate(e.value, e.interval, 1), p_value(e.p)]
                for (a, b), e in baselines.pairs.items()
            ),
            "Had the effect worn off? Differences within people, with 95% intervals.",
        )
    if carried and (test := carried.tests.get("previous")):
        page.paragraph(
            f"Carry-over into the score after the next visit: {f_phrase(test)}. Such a test has "
            "little power, so it does not choose the model."
        )


def _blinding(page: Page, trial: Trial) -> None:
    page.section("Blinding")
    answers = guesses.guesses_of(trial)
    if not (found := guesses.by_condition(answers)):
        page.paragraph("No one was asked to guess their condition, so the blinding is untested.")
        return
    page.table(
        ["Visit was", *(f"Guessed {name}" for name in list(GUESSES)[:-1]), "Unsure", "No answer",
         "Index (95% interval)"],
        (
            [name.capitalize(), *(each.answers[guess] for guess in GUESSES),
             len(trial.groups[name]) - each.answers.total(), estimate(each.index, each.interval)]
            for name, each in found.items()
        ),
        "Bang's blinding index, for three conditions: 1 means that everyone knew, and 0 that "
        "they guessed at random. People feel the current, so a high index is expected for sham.",
    )  # fmt: skip
    if told := guesses.timing_told_apart(answers):
        right, wrong, p = told
        page.paragraph(
            f"Could they tell active from yoked? {people(right).capitalize()} guessed active after "
            f"the active visit only, and {wrong} after the yoked visit only (McNemar's exact "
            f"{p_phrase(p)}). A right guess can also follow from relief."
        )
