"""The report of `biomarkers classify` for a network."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from biomarkers.studies.classify import Classification
from console.reports.biomarkers.classify import classify_page
from console.reports.biomarkers.common import About, add_table, colour, flatten, words
from console.reports.biomarkers.connectivity import add_lobe_sums
from console.reports.biomarkers.explanations import add_bands
from console.reports.page import BLUE, GREY, RED, Page

if TYPE_CHECKING:
    from biomarkers.networks.study import NetworkStudy

_CAVEAT = "This describes the network, and says something of the brain only if it beats chance."


def network_page(study: "NetworkStudy", about: About) -> Page:
    return classify_page(study.classification, about, partial(_explain, study))


def _explain(study: "NetworkStudy", page: Page, found: Classification) -> None:
    tables, recipe = found.explanations, study.recipe
    given = {
        "cnn": "each epoch's PLI matrix" if recipe.pli else "each epoch's signals",
        "gcn": "each segment's spectra and PLI",
        "ggn": "the spectra of each segment's 2 s windows",
    }[recipe.kind]
    page.paragraph(
        f"The network is given {given}, in the {words(str(recipe.bands[0]))} band, "
        f"at {len(study.nodes)} {'regions' if recipe.sources else 'sensors'}."
    )
    if tables["bands"]["band"].nunique() > 1:
        add_bands(page, tables["bands"], 1 / len(found.classes))
    if "cycles" in tables:
        page.section("Stimulation")
        caption = "Each file's first off period is its baseline, and is not counted here."
        headings = {"pulse_hz": "Pulses (Hz)", "on_periods": "On", "off_periods": "Off"}
        add_table(page, tables["cycles"], caption, file="File", **headings)
        page.notice(
            "The pulse rate and its harmonics are notched, but a stimulator may leave other "
            "traces. A good score can be the artefact's, so compare the bands below that rate."
        )
    if "ratings" in tables:
        _add_ratings(page, study, tables["ratings"])
    if "subgraphs" in tables:
        _add_subgraphs(page, study, found)
    if "edges" in tables:
        _add_learnt_graph(page, found)
    _add_training(page, tables)


def _add_ratings(page: Page, study: "NetworkStudy", people: pd.DataFrame) -> None:
    scores = study.figures["regression"]
    page.section("Ratings")
    labels = {
        "r2": "Held-out R²",
        "group_mean_r2": "R² of the group's mean alone",
        "mae": "Mean absolute error",
    }
    page.facts({label: scores[key] and f"{scores[key]:.2f}" for key, label in labels.items()})
    unit = "file" if study.classification.validations[0].by_file else "person"
    with page.figure(f"Each rated {unit}, held out from the network.", 3, 4.6) as figure:
        axes = figure.subplots()
        span = people["rating"].min(), people["rating"].max()
        axes.plot(span, span, color=GREY, lw=0.8, ls="--")
        dots = {
            group: axes.scatter(own["rating"], own["predicted"], s=22, color=colour(number), lw=0)
            for number, (group, own) in enumerate(people.groupby("group"))
        }
        axes.set(xlabel=scores["target"], ylabel="Predicted")
        axes.legend(dots.values(), dots)


def _add_nodes(page: Page, found: Classification, caption: str, label: str) -> None:
    """The ten leading nodes as bars, and all of them on the head."""
    shares = found.explanations["nodes"].set_index("node")["share"]
    with page.figure(caption, 3.1) as figure:
        bars, head = figure.subplots(1, 2, width_ratios=[3, 2])
        top = shares.nlargest(10)[::-1]
        bars.barh(top.index, top, color=BLUE)
        bars.set_xlabel(label)
        places = flatten(np.array([found.directions[name] for name in shares.index]))
        _draw_head(head, places, shares)


def _draw_head(axes: Axes, places: np.ndarray, shares: pd.Series) -> None:
    axes.set_axis_off()
    if np.isnan(places).all():
        return
    places = places / max(1, np.nanmax(np.hypot(*places.T)) / 0.92)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color=GREY, lw=1)
    sizes = ((shares - shares.min()) / (np.ptp(shares) or 1)).to_numpy()
    right, front = places.T
    axes.scatter(right, front, s=6, color=GREY, lw=0)
    axes.scatter(right, front, s=420 * sizes, color=RED, alpha=0.45, lw=0)
    for row in np.argsort(-sizes)[:5]:
        name = shares.index[row].replace(" ", "\n")
        axes.annotate(name, places[row], (0, 3), textcoords="offset points", ha="center", size=8)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.1, 1.15), aspect="equal")


def _add_subgraphs(page: Page, study: "NetworkStudy", found: Classification) -> None:
    page.section("What the network relies on")
    page.facts(
        {
            "Fidelity": f"{study.figures['fidelity']:.2f}",
            "With random nodes": f"{study.figures['random_fidelity']:.2f}",
            "Sparsity": f"{study.figures['sparsity']:.2f}",
        }
    )
    page.paragraph(
        "SubgraphX finds the few connected nodes that a verdict rests on. Fidelity is the fall in "
        f"the verdict's probability without them, and sparsity the share of other nodes. {_CAVEAT}"
    )
    caption = f"Over {len(found.explanations['subgraphs'])} held-out graphs; the nose is up."
    _add_nodes(page, found, caption, "Share of explanations that hold the node")


def _add_learnt_graph(page: Page, found: Classification) -> None:
    page.section("The learnt graph")
    page.paragraph(f"An edge is a path that the network uses, not a measured coupling. {_CAVEAT}")
    caption = "Over held-out segments; the nose is up."
    _add_nodes(page, found, caption, "Mean probability of the node's edges")
    sums = found.explanations["lobes"].set_index(["lobe_a", "lobe_b", "group"])["sum"]
    caption = "Edge probabilities, summed by lobe. More sensors sum to more; the CSV has means."
    add_lobe_sums(page, sums.unstack("group"), caption)


def _add_training(page: Page, tables: dict[str, pd.DataFrame]) -> None:
    page.section("Training")
    with page.figure("A line a fold. The dot marks the pass that was kept.", 2.4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        for _, own in tables["losses"].groupby("fold"):
            left.plot(own["pass"], own["training"], color=BLUE, lw=1, alpha=0.7)
            right.plot(own["pass"], own["validation"], color=RED, lw=1, alpha=0.7)
            best = own[own["kept"]]
            right.plot(best["pass"], best["validation"], "o", color=RED, ms=4)
        left.set(title="Training", xlabel="Pass", ylabel="Loss")
        right.set(title="Validation", xlabel="Pass")
        for axes in (left, right):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "search" in tables:
        headings = {name: words(name) for name in tables["search"]}
        caption = "What each fold's search chose, and how many of its trials it ended early."
        add_table(page, tables["search"], caption, **headings)
