"""The graph-generative network of the resting-EEG paper: it learns which edges to use."""

from collections.abc import Sequence
from math import pi

import torch
from torch import Tensor, nn
from torch.nn import functional

from biomarkers.networks.design import Design, Network, Output, Scaler

COMPONENTS = 3
TEMPERATURE = 0.5
EDGE_COST = 0.3  # without a price on edges, the full graph would do, and show nothing
LEVEL_SHARE = 0.3  # what is kept of the levels that a segment's channels or frequencies share
_PAIR_SIZE = 16


class GraphGenerator(nn.Module):
    """Message passing gives each edge a Gaussian mixture over its log-odds."""

    def __init__(self, nodes: int, hidden: int) -> None:
        super().__init__()
        self.identity = nn.Parameter(torch.zeros(nodes, _PAIR_SIZE))
        self.own = nn.Linear(hidden, _PAIR_SIZE)
        self.message = nn.Linear(_PAIR_SIZE, _PAIR_SIZE)
        self.update = nn.Linear(2 * _PAIR_SIZE, _PAIR_SIZE)
        self.mixture = nn.Linear(_PAIR_SIZE, 3 * COMPONENTS)

    def forward(self, nodes: Tensor) -> tuple[Tensor, Tensor]:
        """A graph and its edges' probabilities. Outside training, the graph is those."""
        own = self.own(nodes) + self.identity
        sent = self.message(own).tanh()
        received = (sent.sum(dim=1, keepdim=True) - sent) / (own.shape[1] - 1)
        own = own + self.update(torch.cat([own, received], dim=-1))
        count = own.shape[1]
        first, second = torch.triu_indices(count, count, 1, device=own.device)
        pairs = functional.elu(own.index_select(1, first) + own.index_select(1, second))
        shares, means, spreads = self.mixture(pairs).permute(2, 0, 1).contiguous().chunk(3)
        spreads = functional.softplus(spreads)
        # MacKay's approximation to the mean of a sigmoid under a Gaussian.
        each = (means / (1 + pi * spreads**2 / 8).sqrt()).sigmoid()
        probabilities = _undirected((shares.softmax(dim=0) * each).sum(dim=0), count)
        if not self.training:
            return probabilities, probabilities
        component = functional.gumbel_softmax(shares, TEMPERATURE, hard=True, dim=0)
        odds = (component * (means + spreads * torch.randn_like(means))).sum(dim=0)
        choices = torch.stack([odds, torch.zeros_like(odds)])
        drawn = functional.gumbel_softmax(choices, TEMPERATURE, hard=True, dim=0)[0]
        return _undirected(drawn, count), probabilities


def _undirected(pairs: Tensor, count: int) -> Tensor:
    """(batch, pairs) to (batch, nodes, nodes)."""
    first, second = torch.triu_indices(count, count, 1, device=pairs.device)
    upper = pairs.new_zeros(len(pairs), count, count)
    upper[:, first, second] = pairs
    return upper + upper.mT


class AttentiveConvolution(nn.Module):
    """Graph attention (Velickovic et al. 2018) over the learnt edges, with no self-loops."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.weight = nn.Linear(hidden, hidden)
        self.attention = nn.Linear(hidden, 2)

    def forward(self, nodes: Tensor, graph: Tensor) -> Tensor:
        nodes = self.weight(nodes)
        listener, speaker = self.attention(nodes).chunk(2, dim=-1)
        weights = graph * functional.leaky_relu(listener + speaker.mT, 0.2).tanh().exp()
        # The 1 lets a node without edges hear nothing.
        return functional.elu(weights / (1 + weights.sum(dim=-1, keepdim=True)) @ nodes)


def _with_smaller_levels(x: Tensor) -> Tensor:
    """People differ most in those levels, which would drown the pattern over the scalp."""
    spectrum, gains = x.mean(dim=(1, 2), keepdim=True), x.mean(dim=(2, 3), keepdim=True)
    return x - (1 - LEVEL_SHARE) * (spectrum + gains - x.mean(dim=(1, 2, 3), keepdim=True))


class Ggn(Network):
    """Takes (batch, channels, windows, frequencies) of log power.

    Smoothing over neighbours and a mean over nodes would lose where on the scalp the power lies.
    So each node keeps its own features and has its own weights in the readout. It is heard there
    as far as it has edges, so that the graph still shows what is used.
    """

    def __init__(self, design: Design, shape: Sequence[int], classes: int) -> None:
        super().__init__()
        (channels, _, bins), hidden = shape, design.hidden
        self.scaler = Scaler(channels, 1, bins)
        self.encoder = nn.Sequential(
            nn.Conv1d(bins, hidden, 3, padding="same"), nn.ELU(), nn.AdaptiveAvgPool1d(1)
        )
        self.generator = GraphGenerator(channels, hidden)
        self.decoder = nn.ModuleList(AttentiveConvolution(hidden) for _ in range(design.layers))
        self.dropout = nn.Dropout(design.dropout)
        self.classifier = nn.Sequential(
            nn.Linear(hidden, hidden), nn.ReLU(), nn.Linear(hidden, classes)
        )
        self.regressor = nn.Linear(hidden, 1)
        self.by_node = design.by_node
        if self.by_node:
            self.readout = nn.Linear(channels * hidden, hidden)

    def adapt(self, x: Tensor) -> None:
        self.scaler.adapt(_with_smaller_levels(x) if self.by_node else x)

    def forward(self, x: Tensor) -> Output:
        x = _with_smaller_levels(x) if self.by_node else x
        nodes = self.encoder(self.scaler(x).flatten(0, 1).mT).view(*x.shape[:2], -1)
        graph, edges = self.generator(nodes)
        for convolution in self.decoder:
            nodes = convolution(self.dropout(nodes), graph) + self.by_node * nodes
        if self.by_node:
            heard = 2 * edges.mean(dim=-1, keepdim=True) * nodes
            pooled = self.readout(self.dropout(heard.flatten(1)))
        else:
            pooled = nodes.mean(dim=1)
        ratings = self.regressor(pooled)[:, 0]
        return Output(self.classifier(pooled), ratings, edges, EDGE_COST * edges.mean())
