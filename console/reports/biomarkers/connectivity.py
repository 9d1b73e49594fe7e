"""The report of `biomarkers connectivity`, and the networks in that of `oddball`."""

import numpy as np
import pandas as pd

from biomarkers.measures.graphs import MEASURES
from biomarkers.studies.graphs import KEYS, Networks
from biomarkers.studies.groups import PERSON
from console.reports.biomarkers.common import (
    About,
    add_table,
    brief,
    draw_people,
    words,
)
from console.reports.biomarkers.comparisons import add_clusters, add_tests, difference_finding
from console.reports.page import WIDTH_IN, Page

_CAPTIONS = {
    "pli": "Mean phase lag index",
    "wpli": "Mean weighted phase lag index",
    "pac": "Mean modulation index (x 1000) from the row's theta phase to the column's gamma",
}


def connectivity_page(found: Networks, space: str, density: float, about: About) -> Page:
    finding = difference_finding(found.tables["anova"], [*KEYS, "measure"])
    page = about.start("Connectivity", finding)
    page.notice(f"The {len(found.nodes)} nodes are {space}.", "note")
    add_networks(page, found, density)
    return about.end(page)


def add_networks(page: Page, found: Networks, density: float) -> None:
    tables, groups = found.tables, list(found.means)
    page.section("Networks")
    page.paragraph(f"So that length makes no difference, every file gives {found.basis}.")
    for method in tables["graphs"]["method"].unique():
        _add_matrices(page, found, method)

    page.section("Graphs")
    page.paragraph(
        f"Each graph keeps the strongest {density:.0%} of its edges. Strength is the mean "
        "of all edges before that."
    )
    anova = tables["anova"]
    method, band = (anova.nsmallest(1, "p") if len(anova) else tables["graphs"])[KEYS].iloc[0]
    rows = tables["graphs"].set_index(KEYS).loc[lambda table: table.index == (method, band)]
    measures = ["strength", *MEASURES[1:]]
    if anova.empty:
        means = (
            tables["graphs"].groupby(["group", *KEYS], sort=False)[measures].mean().reset_index()
        )
        headings = {name: words(name).capitalize() for name in means}
        add_table(page, means, "Means; too few groups or people for a test.", **headings)
    else:
        caption = f"{words(method)}, {words(band)}, which has the smallest p; a dot is a person."
        with page.figure(caption, 2.8) as figure:
            for measure, axes in zip(measures, figure.subplots(1, len(measures)), strict=True):
                draw_people(axes, rows.groupby(PERSON)[measure].mean(), groups)
                axes.set_title(measure.replace("_", "\n"))
        add_tests(page, anova, tables["tukey"], [*KEYS, "measure"], most=8)

    page.section("By lobe")
    sums = tables["lobes"].query("method == @method and band == @band")
    sums = sums.groupby([*PERSON, "lobe_a", "lobe_b"])["sum"].mean()
    sums = sums.groupby(["lobe_a", "lobe_b", "group"]).mean().unstack("group")
    caption = f"{words(method)}, {words(band)}: edges summed by lobe."
    add_lobe_sums(page, sums, caption)
    if len(tables["lobe_anova"]):
        add_tests(page, tables["lobe_anova"], tables["lobe_tukey"], [*KEYS, "lobe_a", "lobe_b"], 8)
    for name, keys in (("edge", [*KEYS, "node_a", "node_b"]), ("region", ["band", "region"])):
        if len(tests := tables.get(f"{name}_anova", ())):
            page.section("By edge" if name == "edge" else "Power by region")
            add_clusters(page, tables[f"{name}_clusters"], f"{name}s")
            add_tests(page, tests, tables[f"{name}_tukey"], keys, 8)


def add_lobe_sums(page: Page, sums: pd.DataFrame, caption: str) -> None:
    """`sums` has a row for each two lobes, and a column a group."""
    with page.figure(caption, 3.2, min(WIDTH_IN, 2 + 2.5 * sums.shape[1])) as figure:
        row = figure.subplots(1, sums.shape[1], squeeze=False, sharey=True)[0]
        for group, axes in zip(sums, row, strict=True):
            half = sums[group].unstack()
            image = axes.imshow(half.fillna(half.T), vmin=0, vmax=sums.max(axis=None))
            axes.set_xticks(range(len(half)), half.columns, rotation=35, ha="right")
            axes.set_yticks(range(len(half)), half.index)
            axes.set_title(group)
        figure.colorbar(image, ax=row, label="Sum", shrink=0.8)


def _add_matrices(page: Page, found: Networks, method: str) -> None:
    """A row a group and a column a band; a method with one band gets a column a group."""
    bands = list(found.tables["graphs"].query("method == @method")["band"].unique())
    groups, order = list(found.means), np.argsort(found.lobes, kind="stable")
    lobes, firsts, sizes = np.unique(np.sort(found.lobes), return_index=True, return_counts=True)
    single = len(bands) == 1
    shape = (1, len(groups)) if single else (len(groups), len(bands))
    height_in = 2.4 if single else 0.9 + 1.2 * len(groups)
    width_in = min(WIDTH_IN, 2 + 2.2 * shape[1])
    with page.figure(f"{_CAPTIONS[method]}; nodes ordered by lobe.", height_in, width_in) as figure:
        grid = figure.subplots(*shape, squeeze=False)
        for band, column in zip(bands, grid if single else grid.T, strict=True):
            blank = np.full((len(order), len(order)), np.nan)
            matrices = np.array([found.means[group].get((method, band), blank) for group in groups])
            matrices = matrices[:, order][:, :, order] * (1000 if method == "pac" else 1)
            if method != "pac":
                matrices[:, np.eye(len(order), dtype=bool)] = np.nan
            for group, matrix, axes in zip(groups, matrices, column, strict=True):
                image = axes.imshow(matrix, vmin=np.nanmin(matrices), vmax=np.nanmax(matrices))
                axes.set(xticks=[], yticks=[], frame_on=False)
                if single:
                    axes.set_title(group)
                elif band == bands[0]:
                    axes.set_ylabel(brief(group))
            if not single:
                column[0].set_title(words(band))
            side = "right" if single else "bottom"
            figure.colorbar(image, ax=column, location=side, shrink=0.85, aspect=12).ax.tick_params(
                labelsize=7
            )
        for axes in grid[:, 0]:
            axes.set_yticks(firsts + (sizes - 1) / 2, lobes, fontsize=6)
