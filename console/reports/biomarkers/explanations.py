"""What a classifier relies on: the lasso's features, and any model's bands."""

import numpy as np
import pandas as pd

from biomarkers.studies.classify import Classification
from console.reports.biomarkers.common import can_map, draw_scalp, words
from console.reports.page import BLUE, GREY, RED, Page


def explain_riemann(page: Page, found: Classification) -> None:
    add_bands(page, found.explanations["bands"], 1 / len(found.classes))


def add_bands(page: Page, bands: pd.DataFrame, chance: float) -> None:
    page.section("By band")
    caption = "With 95% intervals. The best of several bands is flattered by the choice."
    names = bands["band"].unique()
    with page.figure(caption, 2.8) as figure:
        axes = figure.subplots()
        series = bands.groupby(["model", "split"], sort=False)
        for number, (label, own) in enumerate(series):
            value, low, high = 100 * own.filter(like="segment_accuracy").to_numpy().T
            places = np.arange(len(names)) + 0.12 * (number - (len(series) - 1) / 2)
            axes.errorbar(
                places, value, [value - low, high - value], fmt="o", ms=4, label=", ".join(label)
            )
        axes.axhline(100 * chance, color=GREY, lw=0.8, ls="--")
        axes.set_xticks(range(len(names)), map(words, names))
        axes.set(ylabel="Balanced accuracy (%)", ylim=(0, 104), xlim=(-0.5, len(names) - 0.5))
        figure.legend(loc="outside upper center", ncols=2)


def explain_lasso(page: Page, found: Classification) -> None:
    page.section("What the model relies on")
    shap = found.explanations["shap"]
    if not shap["mean_abs_shap"].any():
        page.paragraph("The penalty left no feature in any fold's model.")
        return
    page.paragraph(
        "Importances describe the model, and say something of the groups only if it beats chance. "
        "Among correlated features, the lasso keeps one more or less at random."
    )
    # With two groups, one's values mirror the other's.
    for group in found.classes[1:] if len(found.classes) == 2 else found.classes:
        own = shap[shap["group"] == group]
        top = own[own["mean_abs_shap"] > 0].nlargest(10, "mean_abs_shap")[::-1]
        caption = f"Held-out SHAP: more power speaks for (red) or against (blue) {group}."
        with page.figure(caption, 2.6) as figure:
            bars, scalp = figure.subplots(1, 2, width_ratios=[2, 1])
            names = [f"{row.channel} {words(row.band)}" for row in top.itertuples()]
            bars.barh(
                names,
                top["mean_abs_shap"],
                color=[RED if sign > 0 else BLUE for sign in top["direction"]],
            )
            bars.set_xlabel("Mean |SHAP| (log-odds)")
            totals = own.groupby("channel")["mean_abs_shap"].sum()
            if can_map(found.directions) and totals.any():
                draw_scalp(scalp, totals, found.directions, (0, totals.max()), "Purples")
                scalp.set_title("summed over bands")
            else:
                scalp.set_axis_off()
