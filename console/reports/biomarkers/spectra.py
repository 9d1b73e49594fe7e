"""The report of `biomarkers spectra`."""

import numpy as np
import pandas as pd

from biomarkers.measures.spectra import APERIODIC_HZ
from biomarkers.studies.groups import ALPHA, PERSON
from biomarkers.studies.spectra import CURVE_HZ, Spectra
from console.reports.biomarkers.common import (
    About,
    brief,
    can_map,
    colour,
    draw_people,
    draw_scalp,
    words,
)
from console.reports.biomarkers.comparisons import add_clusters, add_tests, difference_finding
from console.reports.page import Page


def spectra_page(found: Spectra, about: About) -> Page:
    tables = found.tables
    groups, bands = sorted(set(tables["power"]["group"])), list(tables["power"]["band"].unique())
    page = about.start("Spectra", difference_finding(tables["anova"], ["band", "measure"]))
    page.facts(
        {f"Occipital alpha, {name} ({found.unit}²)": v for name, v in found.occipital_alpha.items()}
    )

    page.section("Over the whole head")
    caption = "Each group's spectrum with its standard error, and each person's alpha peak."
    with page.figure(caption) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[3, 1])
        for number, (group, curves) in enumerate(found.curves.groupby("group")):
            decibels = 10 * np.log10(curves.loc[:, :45])
            mean, error, hz = decibels.mean(), decibels.sem(), CURVE_HZ[CURVE_HZ <= 45]
            left.plot(hz, mean, color=colour(number), label=f"{group} (n = {len(curves)})")
            left.fill_between(hz, mean - error, mean + error, color=colour(number), alpha=0.2, lw=0)
        left.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {found.unit}²/Hz)", xlim=(0, 45))
        left.legend()
        draw_people(right, tables["peak_alpha"].groupby(PERSON)["peak_alpha_hz"].mean(), groups)
        right.set_ylabel("Peak alpha frequency (Hz)")
    with page.figure("Band power; a dot is a person.", 4.2) as figure:
        grid = figure.subplots(2, len(bands), squeeze=False, sharex=True)
        for band, column in zip(bands, grid.T, strict=True):
            rows = tables["whole_head"][tables["whole_head"]["band"] == band]
            people = rows.groupby(PERSON)[["absolute", "relative"]].mean()
            draw_people(column[0], people["absolute"], groups)
            draw_people(column[1], 100 * people["relative"], groups)
            column[0].set_title(words(band))
        grid[0, 0].set_ylabel(f"Absolute ({found.unit}²)")
        grid[1, 0].set_ylabel("Relative (%)")
    _add_aperiodic(page, found, groups)
    page.section("Tests over the whole head")
    add_tests(page, tables["anova"], tables["tukey"], ["band", "measure"])

    if can_map(found.directions):
        page.section("Over the scalp")
        _add_maps(page, found, groups, bands)
        if len(tables["channel_anova"]):
            add_clusters(page, tables["channel_clusters"], "channels")
    return about.end(page)


def _add_aperiodic(page: Page, found: Spectra, groups: list[str]) -> None:
    page.section("The slope and the rhythms apart")
    people = found.tables["aperiodic"].groupby(PERSON).mean(numeric_only=True)
    fit = people["r_squared"].median()
    page.paragraph(
        f"Band power mixes rhythms with the aperiodic slope under them. specparam fits that slope "
        f"from {APERIODIC_HZ[0]} to {APERIODIC_HZ[1]} Hz (median R² {fit:.2f}). Periodic "
        "power is how far a band lies above it, in log10 units."
    )
    names = people.columns.drop("r_squared")
    with page.figure("The aperiodic offset and exponent, and periodic power.", 2.6) as figure:
        for name, axes in zip(names, figure.subplots(1, len(names)), strict=True):
            draw_people(axes, people[name], groups)
            axes.set_title(words(name.removeprefix("periodic_")))


def _add_maps(page: Page, found: Spectra, groups: list[str], bands: list[str]) -> None:
    power = found.tables["power"].groupby(["band", *PERSON, "channel"])["absolute"].mean()
    means = (
        (10 * np.log10(power))
        .groupby(["band", "group", "channel"])
        .mean()
        .unstack(["band", "group"])
    )
    means = means.reindex(columns=[(band, group) for band in bands for group in groups])
    caption = f"Mean absolute power (dB re 1 {found.unit}²), seen from above."
    with page.figure(caption, 0.8 + 1.35 * len(groups)) as figure:
        grid = figure.subplots(len(groups), len(bands), squeeze=False)
        for band, column in zip(bands, grid.T, strict=True):
            limits = means[band].min(axis=None), means[band].max(axis=None)
            images = [
                draw_scalp(axes, means[band, group], found.directions, limits)
                for group, axes in zip(groups, column, strict=True)
            ]
            column[0].set_title(words(band))
            if image := next(filter(None, images), None):
                figure.colorbar(image, ax=column, location="bottom", shrink=0.8, aspect=12)
        for group, axes in zip(groups, grid[:, 0], strict=True):
            axes.set_ylabel(brief(group))

    tests = found.tables["channel_anova"].query("measure == 'log10_power'")
    for effect, own in tests.groupby("effect", sort=False):
        _add_effect_map(page, found, own, effect, bands)


def _add_effect_map(
    page: Page, found: Spectra, tests: pd.DataFrame, effect: str, bands: list[str]
) -> None:
    caption = f"Partial η² of {effect} in log power. White dots are in a cluster with p < {ALPHA}."
    with page.figure(caption, 1.7) as figure:
        row, images = figure.subplots(1, len(bands), squeeze=False)[0], []
        for band, axes in zip(bands, row, strict=True):
            own = tests[tests["band"] == band].set_index("channel")
            marked = own.index[own["p_cluster"] < ALPHA]
            images.append(
                draw_scalp(axes, own["eta_squared"], found.directions, (0, 1), "Reds", marked)
            )
            axes.set_title(words(band))
        if image := next(filter(None, images), None):
            figure.colorbar(image, ax=row, label="η²", shrink=0.8)
