"""SubgraphX (Yuan et al. 2021): the connected subgraph that a graph's verdict rests on most."""

from collections import Counter, defaultdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from bci.signals import Floats
from biomarkers.networks.gcn import Gcn

MOST_NODES = 5
ROLLOUTS = 8
COALITIONS = 10
BRANCHES = 12  # a larger subgraph sheds several nodes at a step
EXPLORATION = 5.0
Subgraph = tuple[int, ...]


class Explanation(NamedTuple):
    nodes: Subgraph
    fidelity: float  # the fall in the verdict's probability without these nodes
    random_fidelity: float  # the same for as many nodes drawn at random
    sparsity: float  # the share of nodes that are not in it


class _Game:
    """The verdict's probability when only some nodes speak. The rest take the training mean."""

    def __init__(self, network: Gcn, x: NDArray[Any], random: np.random.Generator) -> None:
        self.network = network
        self.features, self.edges = network.graph(torch.tensor(x[None], dtype=torch.float32))
        self.verdict = int(network.classify(self.features, self.edges).argmax())
        # Coalitions of every size alike, as Shapley weighs them; the same ones for each subgraph.
        shares = (np.arange(COALITIONS)[:, None] + 0.5) / COALITIONS
        self.coalitions = random.random((COALITIONS, len(x))) < shares

    def worth(self, present: NDArray[np.bool_]) -> Floats:
        logits = self.network.classify(self.features * torch.tensor(present)[..., None], self.edges)
        return logits.double().softmax(dim=1)[:, self.verdict].numpy()

    def shapley(self, subgraphs: list[Subgraph]) -> Floats:
        count = self.coalitions.shape[1]
        members = np.array([np.isin(range(count), nodes) for nodes in subgraphs])[:, None]
        both = np.stack([self.coalitions | members, self.coalitions & ~members])
        joined, apart = self.worth(both.reshape(-1, count)).reshape(2, -1, COALITIONS)
        return np.asarray((joined - apart).mean(axis=1))


def _pruned(subgraph: Subgraph, linked: NDArray[np.bool_]) -> list[Subgraph]:
    """The connected parts that are left when a few nodes of like degree go."""
    nodes = np.array(subgraph)
    by_degree = nodes[np.argsort(linked[np.ix_(nodes, nodes)].sum(axis=1), kind="stable")]
    parts = set()
    for gone in np.array_split(by_degree, min(BRANCHES, len(nodes))):
        left = np.setdiff1d(nodes, gone)
        count, labels = connected_components(linked[np.ix_(left, left)], directed=False)
        parts |= {tuple(left[labels == label].tolist()) for label in range(count)}
    return sorted(parts)


@torch.no_grad()
def explain(network: Gcn, x: NDArray[Any], seed: int = 0) -> Explanation:
    """A Monte Carlo tree search that prunes the graph, led by Shapley values."""
    random, count = np.random.default_rng(seed), len(x)
    game, most = _Game(network, x, random), min(MOST_NODES, count // 2)
    linked = game.edges[0].numpy() > 0
    scores: dict[Subgraph, float] = {}
    visits: Counter[Subgraph] = Counter()
    rewards: dict[Subgraph, float] = defaultdict(float)

    @cache
    def children(subgraph: Subgraph) -> list[Subgraph]:
        found = _pruned(subgraph, linked)
        if new := [child for child in found if child not in scores]:
            scores.update(zip(new, game.shapley(new).tolist(), strict=True))
        return found

    for _ in range(ROLLOUTS):
        path = [tuple(range(count))]
        while len(path[-1]) > most:
            options = children(path[-1])
            tried = np.array([visits[child] for child in options])
            gained = np.array([rewards[child] for child in options]) / tried.clip(min=1)
            promise = np.array([scores[child] for child in options]) / (1 + tried)
            path.append(
                options[(gained + EXPLORATION * np.sqrt(1 + tried.sum()) * promise).argmax()]
            )
        for subgraph in path:
            visits[subgraph] += 1
            rewards[subgraph] += scores[path[-1]]

    best = max((nodes for nodes in scores if len(nodes) <= most), key=scores.__getitem__)
    rest = ~np.isin(range(count), best)
    others = [random.permutation(rest) for _ in range(20)]
    whole, without, *by_chance = game.worth(np.array([np.ones(count, bool), rest, *others]))
    return Explanation(best, whole - without, whole - np.mean(by_chance), float(rest.mean()))
