"""Tests between groups, as every cohort report shows them."""

from collections.abc import Sequence

import pandas as pd

from bci.base.wording import listing
from biomarkers.inference.clusters import EDGE_P, NODE_P, SHUFFLES
from biomarkers.inference.terms import GROUP, INTERACTION
from biomarkers.studies.groups import ALPHA
from console.reports.biomarkers.common import add_table, p_text, words
from console.reports.page import Page


def difference_finding(anova: pd.DataFrame, keys: Sequence[str]) -> str:
    """The opening of a comparison: a sentence for each effect."""
    if anova.empty:
        return "No groups were compared: that takes two groups or more, of several people each."
    sentences = []
    for effect, own in anova.groupby("effect", sort=False):
        best, found = own.loc[own["p"].idxmin()], int((own["p_fdr"] < ALPHA).sum())
        what = "interaction of group and condition"
        what = what if effect == INTERACTION else f"difference between the {effect}s"
        if not found:
            sentences.append(
                f"With {own['people'].max()} people, no {what} survives FDR correction over "
                f"{len(own)} measures."
            )
            continue
        verb = "Group and condition interact" if effect == INTERACTION else f"The {effect}s differ"
        name = " ".join(words(best[key]) for key in keys)
        sentences.append(
            f"{verb} in {found} of {len(own)} measures after FDR correction, "
            f"most clearly in {name} (corrected p {p_text(best['p_fdr'])})."
        )
    return " ".join(sentences)


def _with_d(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table.filter(like="cohens_d").to_numpy(float)
    return table.assign(d=["{:.2f} ({:.2f} to {:.2f})".format(*size) for size in sizes])


def add_tests(
    page: Page, anova: pd.DataFrame, tukey: pd.DataFrame, keys: Sequence[str], most: int = 21
) -> None:
    """A table for each effect, then Tukey's test where there are more than two levels."""
    if anova.empty:
        page.paragraph("There are too few groups or people for a test.")
        return
    named = {key: key.replace("_", " ").capitalize() for key in keys}
    for effect, own in anova.groupby("effect", sort=False):
        top, paired = _with_d(own.nsmallest(most, "p")), own["cohens_d"].notna().all()
        top["df"] = [f"{a}, {b}" for a, b in zip(top["df_effect"], top["df_error"], strict=True)]
        top["eta_squared"] = top["eta_squared"].map("{:.2f}".format)
        top["f"] = top["f"].map("{:.2f}".format)
        model = "ANOVA" if set(anova["effect"]) == {GROUP} else f"Mixed model: {effect},"
        caption = f"{model} {' or '.join(own['design'].unique())} (n = {own['people'].max()})"
        chosen = f"; the {most} smallest p of {len(own)}, so the effect sizes are flattered."
        caption += chosen if len(own) > most else "."
        if paired:
            caption += f" Cohen's d is {top['contrast'].iloc[0]}, with its 95% interval."
        size = {"eta_squared": "Partial η²"} | ({"d": "d"} if paired else {})
        add_table(page, top, caption, **named, f="F", df="df", **size, p="p", p_fdr="p (FDR)")
        pairs = top.loc[top["p_fdr"] < ALPHA, [*keys, "effect"]].merge(tukey)
        if len(pairs) and not paired:
            test = "Bonferroni's correction" if effect == INTERACTION else "Tukey's test"
            add_table(
                page,
                _with_d(pairs),
                f"Pairs with {test}, for those of them that survive the correction.",
                **named,
                group_a="A",
                group_b="B",
                difference="A - B",
                d="d (95% interval)",
                p_tukey="p",
            )


def add_clusters(page: Page, clusters: pd.DataFrame, unit: str) -> None:
    """`unit` is what a cluster is made of: channels, regions or edges."""
    method, p = ("network-based statistic", EDGE_P) if unit == "edges" else ("cluster test", NODE_P)
    found = clusters[clusters["p_cluster"] < ALPHA]
    page.paragraph(
        f"Neighbouring {unit} with p under {p} form {len(clusters)} clusters. By the {method}, "
        f"with {SHUFFLES} shuffles, {len(found) or 'none'} of them differ. A cluster's p is "
        f"corrected over all bands and {unit} of its measure, and holds for it as a whole, not "
        "for each member."
    )
    if len(found):
        members = [listing(names.split("; "), 6) for names in found["members"]]
        keys = [*clusters.columns[1:3], *(["effect"] if set(clusters["effect"]) != {GROUP} else [])]
        add_table(
            page,
            found.assign(members=members),
            **{key: key.capitalize() for key in keys},
            size=unit.capitalize(),
            members="Members",
            p_cluster="p",
        )
