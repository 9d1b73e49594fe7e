"""The report of `biomarkers oddball`."""

import numpy as np
import pandas as pd

from biomarkers.measures.epochs import P300_MS
from biomarkers.studies.groups import PERSON
from biomarkers.studies.oddball import TIMES_MS, TONES, Oddball
from console.reports.biomarkers.common import (
    About,
    add_table,
    add_tests,
    can_map,
    colour,
    draw_people,
    draw_scalp,
)
from console.reports.biomarkers.connectivity import add_networks
from console.reports.page import GREY, RED, Page


def oddball_page(found: Oddball, density: float, about: About) -> Page:
    tables, groups, site = found.tables, list(found.scalp), " and ".join(found.site)
    finding = (
        f"Deviant minus standard at {site} peaks at {found.latency_ms:.0f} ms, "
        f"with {found.amplitude:+.1f} {found.unit}."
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
    caption = f"Means at {site}. The peak is sought in the grey window; bands are standard errors."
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
            axes.axvspan(*P300_MS, color="#f0f2f5", zorder=0)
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
        amplitude=f"Amplitude ({found.unit})",
        latency_ms="Latency (ms)",
    )
    add_tests(page, tables["p300_anova"], tables["p300_tukey"], ["measure"])
    if found.networks:
        add_networks(page, found.networks, density)
    return about.end(page)


def _add_peaks(page: Page, found: Oddball) -> None:
    groups, people = list(found.scalp), found.tables["p300"].set_index(PERSON)
    mapped = groups if can_map(found.directions) else []
    caption = "Each person's peak" + f", and the difference at {found.latency_ms:.0f} ms" * bool(
        mapped
    )
    with page.figure(f"{caption}.", 2.4) as figure:
        amplitude, latency, *maps = figure.subplots(1, 2 + len(mapped))
        draw_people(amplitude, people["amplitude"], groups)
        amplitude.set_ylabel(f"Amplitude ({found.unit})")
        draw_people(latency, people["latency_ms"], groups)
        latency.set_ylabel("Latency (ms)")
        most = max(np.abs(values).max() for values in found.scalp.values())
        for group, axes in zip(mapped, maps, strict=True):
            values = pd.Series(found.scalp[group], list(found.directions))
            image = draw_scalp(axes, values, found.directions, (-most, most), "RdBu_r")
            axes.set_title(group)
        if mapped:
            figure.colorbar(image, ax=maps, label=found.unit, shrink=0.7)
