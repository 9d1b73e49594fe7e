"""Connectivity matrices as graphs, by group. `connectivity` and `oddball` share it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bci.errors import InputError
from bci.signals import Floats
from biomarkers.cohort.files import Cohort, Result, Steps
from biomarkers.inference.clusters import with_clusters
from biomarkers.inference.design import Design
from biomarkers.measures.graphs import MEASURES, node_measures
from biomarkers.measures.lobes import sum_by_lobe
from biomarkers.studies.groups import PERSON, compare_columns, compare_groups

Network = tuple[str, str]  # the method and the band
KEYS = ["method", "band"]
FEWEST_NODES = 3


def network_arrays(
    matrices: Mapping[Network, Floats], nodes: Sequence[str], lobes: Sequence[str], density: float
) -> dict[str, NDArray[Any]]:
    """What a step stores for `summarise_networks`."""
    return {
        "networks": np.array(list(matrices)),
        "matrices": np.array(list(matrices.values())),
        "graph": np.array([node_measures(matrix, density) for matrix in matrices.values()]),
        "nodes": np.array(nodes),
        "lobes": np.array(lobes),
    }


def measure_equally(cohort: Cohort, steps: Callable[[int], Steps], most: int) -> int:
    """Measure every file on the same number of segments, and return that number.

    Less data raises PLI, wPLI and coupling, and makes a graph more random. A step takes at most
    the number that it is made with, and states how many it `used`.
    """
    fewest = min(int(result["used"]) for result in cohort.measure(steps(most)))
    if any(result["used"] > fewest for result in cohort.results):
        cohort.measure(steps(fewest))
    return fewest


@dataclass(frozen=True)
class Networks:
    tables: dict[str, pd.DataFrame]
    means: dict[str, dict[Network, Floats]]  # by group
    nodes: list[str]
    lobes: list[str]
    basis: str  # how much data each file gave, in words


def _file_tables(result: Result) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The whole graphs, their nodes, and their edges summed by lobe."""
    nodes, lobes = result["nodes"], result["lobes"].tolist()
    graphs, by_node, by_lobe = [], [], []
    arrays = zip(result["networks"].tolist(), result["matrices"], result["graph"], strict=True)
    for (method, band), matrix, measures in arrays:
        others = 1 - np.eye(len(nodes))
        strength = (matrix * others).sum(axis=1) / (len(nodes) - 1)
        values = np.column_stack([strength, measures])
        graphs.append((method, band, *values.mean(axis=0)))
        by_node += [
            (method, band, *node, *row) for *node, row in zip(nodes, lobes, values, strict=True)
        ]
        names, sums, means = sum_by_lobe(matrix, lobes)
        directed = not np.allclose(matrix, matrix.T)
        by_lobe += [
            (method, band, names[a], names[b], sums[a, b], means[a, b])
            for a, b in np.ndindex(sums.shape)
            if directed or a <= b
        ]

    def frame(rows: Sequence[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=[*KEYS, *columns])
        return pd.DataFrame(result.entry.identity | dict(table.items()))

    return (
        frame(graphs, ["strength", *MEASURES]),
        frame(by_node, ["node", "lobe", "strength", *MEASURES]),
        frame(by_lobe, ["lobe_a", "lobe_b", "sum", "mean"]),
    )


def _group_means(results: Sequence[Result]) -> dict[str, dict[Network, Floats]]:
    """Each person weighs the same, and one file's matrices are in memory at a time."""
    files: dict[tuple[str, str], int] = defaultdict(int)
    for result in results:
        files[result.entry.subject, result.entry.group] += 1
    sums: dict[tuple[str, Network], Any] = defaultdict(float)
    weights: dict[tuple[str, Network], float] = defaultdict(float)
    for result in results:
        group, weight = result.entry.group, 1 / files[result.entry.subject, result.entry.group]
        for network, matrix in zip(result["networks"].tolist(), result["matrices"], strict=True):
            sums[group, tuple(network)] += weight * matrix
            weights[group, tuple(network)] += weight
    means: dict[str, dict[Network, Floats]] = defaultdict(dict)
    for (group, network), total in sums.items():
        means[group][network] = total / weights[group, network]
    return dict(sorted(means.items()))


def _edges_by_person(results: Sequence[Result], nodes: Sequence[str]) -> pd.DataFrame:
    """A row for each person and group, and a column an edge. Only coupling has a direction."""
    a, b = np.nonzero(1 - np.eye(len(nodes)))
    keys = [*KEYS, "node_a", "node_b"]
    files: dict[Network, dict[tuple[str, ...], Floats]] = defaultdict(dict)
    for result in results:
        who = result.entry.subject, result.entry.group, result.entry.file
        for (method, band), matrix in zip(
            result["networks"].tolist(), result["matrices"], strict=True
        ):
            files[method, band][who] = matrix[a, b][(a < b) | (method == "pac")]
    tables = {}
    for (method, band), own in files.items():
        ends = [np.take(nodes, end[(a < b) | (method == "pac")]) for end in (a, b)]
        index = pd.MultiIndex.from_tuples(own, names=[*PERSON, "file"])
        table = pd.DataFrame(np.array([*own.values()]), index, pd.MultiIndex.from_arrays(ends))
        tables[method, band] = table.groupby(PERSON).mean()
    return pd.concat(tables, axis=1, names=keys)


def summarise_networks(results: Sequence[Result], design: Design, basis: str) -> Networks:
    nodes, lobes = results[0]["nodes"].tolist(), results[0]["lobes"].tolist()
    if odd := [result.entry.file for result in results if result["nodes"].tolist() != nodes]:
        raise InputError(
            f"{odd[0]} and {results[0].entry.file} have different regions. "
            "Give their anatomies a denser source space, or use one anatomy for all."
        )
    graphs, by_node, by_lobe = map(pd.concat, zip(*map(_file_tables, results), strict=True))
    identity = list(results[0].entry.identity)
    # The threshold fixes the mean degree, so there is nothing to test in it.
    whole = graphs.drop(columns="degree").melt([*identity, *KEYS], var_name="measure")
    anova, tukey = compare_groups(whole, [*KEYS, "measure"], design)
    nodal = by_node.melt([*identity, *KEYS, "node", "lobe"], var_name="measure")
    node_anova, _ = compare_groups(nodal, [*KEYS, "node", "measure"], design, post_hoc=False)
    lobe_anova, lobe_tukey = compare_groups(
        by_lobe.rename(columns={"mean": "value"}), [*KEYS, "lobe_a", "lobe_b"], design
    )
    by_edge = _edges_by_person(results, nodes)
    edge_anova, edge_tukey = compare_columns(by_edge, design)
    edge_anova, edge_clusters = with_clusters(edge_anova, by_edge, design)
    edges = by_edge.groupby("group").mean().melt(ignore_index=False, value_name="mean")
    edges = edges.dropna().sort_index(kind="stable").reset_index()
    tables = {
        "graphs": graphs,
        "nodes": by_node,
        "lobes": by_lobe,
        "edges": edges,
        "anova": anova,
        "tukey": tukey,
        "node_anova": node_anova,
        "lobe_anova": lobe_anova,
        "lobe_tukey": lobe_tukey,
        "edge_anova": edge_anova,
        "edge_tukey": edge_tukey,
        "edge_clusters": edge_clusters,
    }
    return Networks(tables, _group_means(results), nodes, lobes, basis)
