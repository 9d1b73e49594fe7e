"""Correction by permutation, for effects that spread over neighbouring channels, regions or edges.

Clusters on the scalp follow Maris and Oostenveld (2007), and those of edges are the network-based
statistic of Zalesky et al. (2010). MNE's cluster test takes no covariates, and no graph of edges.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse, spatial, stats

from bci.signals import Floats
from biomarkers.inference.design import Design
from biomarkers.inference.terms import Term

SHUFFLES = 999
# An uncorrected p under this admits a measure to a cluster. Edges are many, and join up easily.
NODE_P, EDGE_P = 0.05, 0.01
Pairs = NDArray[np.intp]  # (2, pairs)
Neighbours = Sequence[tuple[str, str]]


def neighbours_of(directions: Mapping[str, Floats]) -> Neighbours:
    """The sides of the triangles that join the places on the head; none where they are unknown."""
    names = [name for name, direction in directions.items() if not np.isnan(direction).any()]
    if len(names) < 4:
        return []
    # A point at the neck keeps the rim's opposite sides apart.
    points = np.array([*(directions[name] for name in names), (0, 0, -1)])
    triangles = spatial.ConvexHull(points, qhull_options="QJ").simplices
    sides = {tuple(sorted(side)) for a, b, c in triangles for side in ((a, b), (b, c), (a, c))}
    return [(names[a], names[b]) for a, b in sorted(sides) if b < len(names)]


def _components(links: Pairs, count: int) -> NDArray[np.intp]:
    graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), shape=(count, count))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1])


class _Layout:
    """How a table's columns hang together. Those of different bands never do."""

    def __init__(self, columns: pd.MultiIndex, neighbours: Neighbours | None) -> None:
        self.of_edges = neighbours is None
        if neighbours is None:
            ends = [(*key[:-2], key[end]) for end in (-2, -1) for key in columns]
            numbers, nodes = pd.MultiIndex.from_tuples(ends).factorize()
            self.links, self.count = numbers.reshape(2, -1), len(nodes)
            return
        place = {key: at for at, key in enumerate(columns)}
        links = [
            (place[*band, a], place[*band, b])
            for band in {key[:-1] for key in place}
            for a, b in neighbours
            if (*band, a) in place and (*band, b) in place
        ]
        self.links, self.count = np.array(links, np.intp).reshape(-1, 2).T, len(place)

    def clusters(self, over: NDArray[np.bool_]) -> NDArray[np.intp]:
        """A number for each column that is `over` the threshold: the same within a cluster."""
        if self.of_edges:
            return np.asarray(_components(self.links[:, over], self.count)[self.links[0, over]])
        return _components(self.links[:, over[self.links].all(axis=0)], self.count)[over]


def _test(term: Term, part: pd.DataFrame, layout: _Layout) -> pd.DataFrame:
    threshold = stats.f.isf(EDGE_P if layout.of_edges else NODE_P, *term.degrees)
    residuals, random = term.residuals(part.to_numpy(float)), np.random.default_rng(0)

    def masses(f: Floats) -> tuple[NDArray[np.intp], Floats]:
        labels = layout.clusters(f > threshold)
        return labels, np.asarray(np.bincount(labels, f[f > threshold] - threshold, 1), float)

    labels, observed = masses(f := term.f(residuals))
    by_chance = np.array(
        [
            masses(term.f(residuals, term.shuffle(random)))[1].max()
            for _ in range(SHUFFLES if len(labels) else 0)
        ]
    )
    p = (1 + (by_chance >= observed[labels, None] * (1 - 1e-9)).sum(axis=1)) / (1 + SHUFFLES)
    members = part.columns[f > threshold].to_frame(index=False)
    return members.assign(effect=term.name, cluster=labels, mass=observed[labels], p_cluster=p)


def with_clusters(
    anova: pd.DataFrame, wide: pd.DataFrame, design: Design, neighbours: Neighbours | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`anova`, the tests of `wide`, with each row's `cluster` and `p_cluster`; and the clusters.

    The columns of `wide` are keyed by a measure, a band and then a node, or without `neighbours`
    by the two nodes of an edge. A p is corrected over all bands and places of its measure.
    """
    keys = list(wide.columns.names)
    found = [
        _test(term, part, _Layout(part.columns, neighbours))
        for _, family in wide.T.groupby(level=0, sort=False)
        for term, part in design.parts(family.T)
    ]
    found = [one.assign(test=number) for number, one in enumerate(found) if len(one)]
    about = ["cluster", *keys[:2], "effect", "mass", "p_cluster"]
    if not found:
        empty = pd.DataFrame(columns=[*about, "size", "members"])
        return anova.assign(cluster=np.nan, p_cluster=np.nan), empty
    members = pd.concat(found).sort_values(["p_cluster", "mass"], ascending=[True, False])
    members["cluster"] = members.groupby(["test", "cluster"], sort=False).ngroup() + 1
    names = members[keys[2:]].agg("-".join, axis=1)
    clusters = names.groupby([members[key] for key in about]).agg(size="size", members="; ".join)
    marks = members[[*keys, "effect", "cluster", "p_cluster"]].astype({"cluster": object})
    return anova.merge(marks, how="left"), clusters.reset_index()
