"""The parts that cohort reports share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci.base.wording import listing
from bci.signals import Floats
from console.reports.page import COLOURS, Page

MOST_ROWS = 40
_WORDS = {word.lower(): word for word in ("PLI", "wPLI", "PAC", "Fp1", "Fp2", "SVR", "RBF", "Hz")}


@dataclass(frozen=True)
class About:
    """What every report says of its data."""

    source: str
    notices: Sequence[str]
    files: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None  # their covariates
    adjusted_for: Sequence[str] = ()

    def start(self, title: str, finding: str) -> Page:
        page = Page(title, finding, self.source)
        for notice in self.notices[:8]:
            page.notice(notice)
        if self.notices[8:]:
            page.notice(f"{len(self.notices) - 8} more notices are at the end.")
        if self.adjusted_for:
            page.notice(
                f"Tests and effect sizes are adjusted for {listing(self.adjusted_for)}. "
                "Figures show the values as they were measured.",
                "note",
            )
        if self.groups is not None and len(self.groups):
            _add_covariates(page, self.groups)
        return page

    def end(self, page: Page) -> Page:
        if self.files is not None:
            page.section("What became of each file")
            add_table(
                page,
                self.files.assign(file=[PureWindowsPath(file).name for file in self.files["file"]]),
                "Ocular counts the components removed; kept and rejected count segments.",
                file="File",
                subject="Subject",
                status="Status",
                reference="Reference",
                bad_channels="Bad channels",
                ocular_components="Ocular",
                segments="Kept",
                rejected_segments="Rejected",
            )
        if self.notices[8:]:
            page.bullets(self.notices[8:])
        return page


def _add_covariates(page: Page, groups: pd.DataFrame) -> None:
    names = list(groups["group"].unique())
    rows = [
        (
            name,
            *own.set_index("group")["summary"].reindex(names, fill_value=""),
            p_text(own["p"].iloc[0]),
        )
        for name, own in groups.groupby("covariate", sort=False)
    ]
    caption = "The people: means or counts, with the p of an ANOVA, Fisher's test or a χ² test."
    sizes = groups.groupby("group")["people"].max()
    page.table(
        ["Covariate", *(f"{name} (n = {sizes[name]})" for name in names), "p"], rows, caption
    )


def words(name: str) -> str:
    """One of our own column names, for reading."""
    return " ".join(_WORDS.get(word, word) for word in name.split("_"))


def brief(name: str) -> str:
    """A group's name where a figure has little room."""
    return name if len(name) <= 15 else f"{name[:7]}\N{HORIZONTAL ELLIPSIS}{name[-7:]}"


def p_text(p: float | None) -> str | None:
    return None if p is None or np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def add_table(page: Page, table: pd.DataFrame, caption: str = "", **headings: str) -> None:
    """The columns named in `headings`, in their order."""
    shown = table[list(headings)].head(MOST_ROWS)
    shown = shown.assign(
        **{
            name: shown[name].map(p_text)
            for name in {"p", "p_fdr", "p_tukey", "p_trimmed", "p_cluster", "p_partial_fdr"}
            & {*shown}
        },
        **{
            name: shown[name].map(words)
            for name in {"method", "band", "measure", "feature"} & {*shown}
        },
    )
    if len(table) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(table)} rows; the CSV table has all."
    page.table(list(headings.values()), shown.itertuples(index=False), caption)


def draw_people(axes: Axes, values: pd.Series, groups: Sequence[str]) -> None:
    """A dot a person and a bar at each group's mean. `values` has `group` in its index."""
    for place, group in enumerate(groups):
        own = values[values.index.get_level_values("group") == group].dropna()
        if len(own):
            spread = np.random.default_rng(0).uniform(-0.17, 0.17, len(own))
            axes.scatter(place + spread, own, s=16, color=colour(place), alpha=0.7, linewidths=0)
            axes.hlines(own.mean(), place - 0.3, place + 0.3, color=colour(place))
    tilt: dict[str, Any] = {"rotation": 50, "ha": "right"} if len("".join(groups)) > 12 else {}
    axes.set_xticks(range(len(groups)), [brief(group) for group in groups], **tilt)
    axes.set_xlim(-0.6, len(groups) - 0.4)


def flatten(directions: Floats) -> Floats:
    """Directions from the head's centre, as seen from above: the level of the ears is radius 1."""
    radius = np.arccos(directions[:, 2].clip(-1, 1)) / (np.pi / 2)
    angle = np.arctan2(directions[:, 1], directions[:, 0])
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def can_map(directions: Mapping[str, Floats]) -> bool:
    return sum(not np.isnan(direction).any() for direction in directions.values()) >= 8


def draw_scalp(
    axes: Axes,
    values: pd.Series,
    directions: Mapping[str, Floats],
    limits: tuple[float, float],
    colours: str = "viridis",
    marked: Sequence[str] = (),
) -> Any:
    """A scalp map of `values`, indexed by channel. Returns the image, if there is one to draw."""
    values = values.dropna()
    places = flatten(np.reshape([directions[name] for name in values.index], (-1, 3)))
    known = np.flatnonzero(~np.isnan(places).any(axis=1))
    known = known[np.unique(places[known].round(3), axis=0, return_index=True)[1]]
    if len(known) < 4:
        axes.set_axis_off()
        return None
    return mne.viz.plot_topomap(
        values.to_numpy(float)[known],
        places[known] * 0.085,
        axes=axes,
        sphere=0.1,
        vlim=limits,
        cmap=colours,
        contours=0,
        res=48,
        mask=values.index.isin(marked)[known],
        mask_params={"markersize": 3.5, "markeredgewidth": 0.5},
        show=False,
    )[0]
