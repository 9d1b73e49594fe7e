"""`pain-bci study power`."""

from dataclasses import asdict
from typing import Annotated, Literal

import typer

from console.commands.common import ConfigOption, JsonOption, finish, progress, read_settings


def power(
    effect: Annotated[
        float | None,
        typer.Option(metavar="POINTS", help="Relief over sham; else a tenth of the scale."),
    ] = None,
    effect_yoked: Annotated[
        float | None, typer.Option(metavar="POINTS", help="Relief over yoked; else as --effect.")
    ] = None,
    sd: Annotated[
        float | None,
        typer.Option(
            metavar="POINTS", help="Of one person's score between visits; else 12% of the scale."
        ),
    ] = None,
    correlation: Annotated[
        float, typer.Option(metavar="R", help="Of the scores before and after, within a person.")
    ] = 0.5,
    drop_out: Annotated[
        float, typer.Option(metavar="SHARE", help="Who leave before their last visit, as 0.1.")
    ] = 0.0,
    measure: Annotated[
        Literal["nprs", "npsi"], typer.Option(help="The rating (0-10) or the NPSI total (0-100).")
    ] = "nprs",
    wanted: Annotated[
        float, typer.Option("--power", metavar="SHARE", help="For each comparison with active.")
    ] = 0.8,
    people: Annotated[
        int | None, typer.Option(metavar="N", help="Give the power of this many people instead.")
    ] = None,
    trials: Annotated[
        int, typer.Option(metavar="N", min=100, max=100_000, help="Simulated, for each size.")
    ] = 2000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the simulation.")] = 0,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find how many people the crossover needs, by simulating the report's analysis."""
    from console.reports.study_words import text_table
    from study.analysis.power import Assumptions, people_needed, power_of

    read_settings(config)
    top = 10.0 if measure == "nprs" else 100.0
    effect, sd = top / 10 if effect is None else effect, 0.12 * top if sd is None else sd
    effect_yoked = effect if effect_yoked is None else effect_yoked
    assumed = Assumptions(effect, effect_yoked, sd, correlation, drop_out, top)
    with progress("Simulating trials") as advance:
        if people is None:
            found, tried = people_needed(assumed, wanted, trials, seed, advance)
            head = f"Allocate {found.people} people, for a power of {wanted:.0%} or more."
        else:
            tried = [found := power_of(assumed, people, trials, seed)]
            head = f"The power with {people} people, with its 95% interval:"
    rows = [
        {"people": each.people}
        | {
            f"active against {control}": "{:.0%} ({:.0%} to {:.0%})".format(
                each.share(control), *each.interval(control)
            )
            for control in each.found
        }
        for each in tried
    ]
    text = (
        f"{head}\n\n{text_table(rows)}\n\n"
        f"Each row is {trials} simulated trials, tested two-sided at 5% with Holm's correction.\n"
        f"Assumed, on a scale of 0 to {top:g}: relief of {effect:g} over sham and {effect_yoked:g} "
        f"over yoked, a standard deviation of {sd:g}\nbetween a person's visits, a correlation of "
        f"{correlation:g} with the score before, and {drop_out:.0%} drop-outs.\n"
        "The answer is only as good as these: take them from a pilot or the literature."
    )
    sizes = [
        {"people": each.people, "power": {control: each.share(control) for control in each.found}}
        for each in (found, *tried)
    ]
    more = {"tried": sizes[1:], "trials": trials, "seed": seed, "assumed": asdict(assumed)}
    finish(sizes[0] | more, text, as_json)
