"""The report of `biomarkers oddball`."""

import numpy as np
import pandas as pd
from scipy import stats

from biomarkers.studies.groups import ALPHA, PERSON
from biomarkers.studies.oddball import TIMES_MS, TONES, Oddball
from console.reports.biomarkers.common import (
    About,
    add_table,
    can_map,
    colour,
    draw_people,
    draw_scalp,
)
from console.reports.biomarkers.comparisons import add_tests
from console.reports.biomarkers.connectivity import add_networks
from console.reports.page import GREY, RED, Page


def oddball_page(found: Oddball, density: float, about: About) -> Page:
    tables, groups, site = found.tables, list(found.scalp), " and ".join(found.site)
    means, interval = tables["p300"].groupby("subject")["amplitude"].mean(), ""
    if len(means) > 1:
        margin = stats.t.isf(ALPHA / 2, len(means) - 1) * means.sem()
        low, high = found.amplitude - margin, found.amplitude + margin
        interval = f" (95% interval over people {low:+.1f} to {high:+.1f})"
    finding = (
        f"Deviant minus standard at {site} has a mean of {found.amplitude:+.1f} {found.unit}"
        f"{interval} from {found.window_ms[0]:g} to {found.window_ms[1]:g} ms, and is largest at "
        f"{found.latency_ms:.0f} ms."
    )
    page = about.start("Oddball responses", finding)
    people = tables["p300"]
    page.facts(
        {
            "People": people["subject"].nunique(),
            "Standards kept": people["standards"].sum(),
            "Deviants kept": people["deviants"].sum(),
        }
    )
    page.section("Event-related potentials")
    caption = (
        f"Means at {site}. The P300 is the mean in the grey window; bands are standard errors."
    )
    with page.figure(caption, 3) as figure:
        *row, last = figure.subplots(1, len(groups) + 1, sharey=True)
        for number, (group, axes) in enumerate(zip(groups, row, strict=True)):
            waves = tables["erp"][tables["erp"]["group"] == group].groupby("time_ms")
            for tone, shade in zip(TONES, (GREY, "black"), strict=True):
                axes.plot(
                    TIMES_MS,
                    waves[tone].mean(),
                    color=shade,
                    label=tone,
                    ls=":" if shade == GREY else "-",
                )
            axes.set_title(group)
            mean, error = waves["difference"].mean(), waves["difference"].sem()
            last.plot(TIMES_MS, mean, color=colour(number), label=group)
            last.fill_between(
                TIMES_MS, mean - error, mean + error, color=colour(number), alpha=0.2, lw=0
            )
        last.axvline(found.latency_ms, color=RED, lw=0.7, ls="--")
        last.set_title("deviant minus standard")
        for axes in (*row, last):
            axes.axvspan(*found.window_ms, color="#f0f2f5", zorder=0)
            axes.axhline(0, color=GREY, lw=0.5)
            axes.set_xlabel("Time from the tone (ms)")
        row[0].set_ylabel(found.unit)
        row[0].legend(loc="upper left")
        last.legend(loc="upper left")

    page.section("P300")
    if len(people) > 1 or can_map(found.directions):
        _add_peaks(page, found)
    add_table(
        page,
        people,
        subject="Subject",
        group="Group",
        standards="Standards",
        deviants="Deviants",
        amplitude=f"Mean amplitude ({found.unit})",
        latency_ms="Latency (ms)",
    )
    add_tests(page, tables["p300_anova"], tables["p300_tukey"], ["measure"])
    if found.networks:
        add_networks(page, found.networks, density)
    return about.end(page)


def _add_peaks(page: Page, found: Oddball) -> None:
    groups, people = list(found.scalp), found.tables["p300"].set_index(PERSON)
    mapped = groups if can_map(found.directions) else []
    caption = "Each person's P300" + ", and its mean over the scalp" * bool(mapped)
    with page.figure(f"{caption}.", 2.4) as figure:
        amplitude, latency, *maps = figure.subplots(1, 2 + len(mapped))
        draw_people(amplitude, people["amplitude"], groups)
        amplitude.set_ylabel(f"Mean amplitude ({found.unit})")
        draw_people(latency, people["latency_ms"], groups)
        latency.set_ylabel("Latency (ms)")
        most = max(np.abs(values).max() for values in found.scalp.values())
        for group, axes in zip(mapped, maps, strict=True):
            values = pd.Series(found.scalp[group], list(found.directions))
            image = draw_scalp(axes, values, found.directions, (-most, most), "RdBu_r")
            axes.set_title(group)
        if mapped:
            figure.colorbar(image, ax=maps, label=found.unit, shrink=0.7)
