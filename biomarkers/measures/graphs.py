"""Graph measures of a connectivity matrix, as Li et al. (2023) define them."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from bci.signals import Floats

MEASURES = ("degree", "betweenness", "clustering", "local_efficiency", "global_efficiency")
Edges = NDArray[np.bool_]


def strongest_edges(matrix: Floats, density: float) -> Edges:
    """The proportional threshold: keep this share of all pairs. Direction is averaged away."""
    rows, columns = np.triu_indices(len(matrix), 1)
    weights = (matrix + matrix.T)[rows, columns]
    kept = np.argsort(-weights, kind="stable")[: max(1, round(density * len(weights)))]
    edges = np.zeros(matrix.shape, bool)
    edges[rows[kept], columns[kept]] = True
    return edges | edges.T


def _efficiency(edges: Edges) -> Floats:
    """Each node's mean inverse distance. networkx gives no nodal values, and is far slower."""
    if len(edges) < 2:
        return np.zeros(1)
    distances = shortest_path(edges, directed=False, unweighted=True)
    np.fill_diagonal(distances, np.inf)
    return np.asarray((1 / distances).sum(axis=1) / (len(edges) - 1))


def node_measures(matrix: Floats, density: float) -> Floats:
    """(nodes, MEASURES) of the thresholded graph. A measure's mean over nodes is the graph's."""
    edges = strongest_edges(matrix, density)
    graph = nx.from_numpy_array(edges)
    by_node = (nx.degree_centrality(graph), nx.betweenness_centrality(graph), nx.clustering(graph))
    local = [_efficiency(edges[np.ix_(around, around)]).mean() for around in edges]
    columns = [[values[node] for node in graph] for values in by_node]
    return np.column_stack([*columns, local, _efficiency(edges)])
