"""Tables of what the folds' networks learnt, each from segments that it had not seen."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from biomarkers.cohort.workers import Workers
from biomarkers.learning.folds import Examples
from biomarkers.learning.validation import Validation
from biomarkers.measures.lobes import sum_by_lobe
from biomarkers.networks import subgraphx
from biomarkers.networks.gcn import Gcn
from biomarkers.networks.training import Trained

EXPLAINED_GRAPHS = 20
Tables = dict[str, pd.DataFrame]


def training_tables(validation: Validation[Trained], searched: bool) -> Tables:
    folds = list(enumerate(validation.models, 1))
    losses = [
        (fold, place + 1, *pair, place == one.kept_pass)
        for fold, one in folds
        for place, pair in enumerate(one.history)
    ]
    tables = {
        "losses": pd.DataFrame(losses, columns=["fold", "pass", "training", "validation", "kept"])
    }
    if searched:
        same = {"kind", "by_node", "passes", "patience", "seed"}
        tables["search"] = pd.DataFrame(
            [
                {"fold": n, **one.design.model_dump(exclude=same), "pruned": one.pruned}
                for n, one in folds
            ],
            dtype=object,
        )
    return tables


def _explain(seed: int, job: tuple[Gcn, NDArray[Any]]) -> subgraphx.Explanation:
    return subgraphx.explain(*job, seed)


def subgraph_tables(
    examples: Examples, validation: Validation[Trained], nodes: Sequence[str], workers: Workers
) -> Tables:
    """SubgraphX on graphs spread evenly over the held-out ones."""
    held_out: list[tuple[Any, int]] = [
        (model.network, row)
        for model, fold in zip(validation.models, validation.folds, strict=True)
        for row in fold.test
    ]
    places = np.unique(np.linspace(0, len(held_out) - 1, EXPLAINED_GRAPHS).round().astype(int))
    networks, rows = zip(*(held_out[place] for place in places), strict=True)
    job = partial(_explain, validation.models[0].design.seed)
    jobs = list(zip(networks, examples.x[list(rows)], strict=True))
    found = workers.map("Explaining graphs", job, jobs)
    graphs = pd.DataFrame(found).assign(
        nodes=["; ".join(nodes[node] for node in one.nodes) for one in found]
    )
    graphs.insert(0, "subject", examples.subjects[list(rows)])
    graphs.insert(1, "group", examples.labels[list(rows)])
    times = np.bincount([node for one in found for node in one.nodes], minlength=len(nodes))
    return {
        "subgraphs": graphs,
        "nodes": pd.DataFrame({"node": nodes, "share": times / len(found)}),
    }


def graph_tables(
    examples: Examples, validation: Validation[Trained], nodes: Sequence[str], lobes: Sequence[str]
) -> Tables:
    """The ggn's mean edge probabilities in each class: by edge, by node and by lobe."""
    means = {group: np.zeros((len(nodes), len(nodes))) for group in examples.classes}
    tested = examples.labels[np.concatenate([fold.test for fold in validation.folds])]
    for model, fold in zip(validation.models, validation.folds, strict=True):
        for group in set(examples.labels[fold.test]):
            own = fold.test[examples.labels[fold.test] == group]
            means[group] += model.edges(examples.x[own]).sum(axis=0) / np.sum(tested == group)
    edges, by_lobe = [], []
    for group, matrix in means.items():
        edges += [
            (group, nodes[a], nodes[b], matrix[a, b]) for a, b in combinations(range(len(nodes)), 2)
        ]
        names, sums, averages = sum_by_lobe(matrix, lobes)
        by_lobe += [
            (group, names[a], names[b], sums[a, b], averages[a, b])
            for a, b in combinations_with_replacement(range(len(names)), 2)
        ]
    degrees = np.mean(list(means.values()), axis=0).sum(axis=1)
    return {
        "edges": pd.DataFrame(edges, columns=["group", "node_a", "node_b", "probability"]),
        "nodes": pd.DataFrame({"node": nodes, "share": degrees / (len(nodes) - 1)}),
        "lobes": pd.DataFrame(by_lobe, columns=["group", "lobe_a", "lobe_b", "sum", "mean"]),
    }


def rating_table(examples: Examples, validation: Validation[Trained]) -> pd.DataFrame:
    """A row for each rated person and class.

    `group_mean` is what their class alone would predict, which the network has to beat.
    """
    people = pd.DataFrame(
        {"subject": examples.subjects, "group": examples.labels, "rating": examples.ratings}
    )
    parts = []
    for model, fold in zip(validation.models, validation.folds, strict=True):
        known = people.iloc[fold.train].groupby(["group", "subject"])["rating"].mean()
        part = people.iloc[fold.test].assign(predicted=model.ratings(examples.x[fold.test]))
        usual = part["group"].map(known.groupby("group").mean()).fillna(known.mean())
        parts.append(part.assign(group_mean=usual))
    return pd.concat(parts).dropna().groupby(["subject", "group"]).mean().reset_index()
