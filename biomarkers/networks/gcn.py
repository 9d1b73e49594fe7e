"""Graph convolutions (Kipf and Welling 2017) over spectra and PLI, as in Witstok (2025)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from biomarkers.networks.design import Design, Network, Output, Scaler


class Gcn(Network):
    """Takes (batch, nodes, frequencies + nodes): each node's spectrum, then its PLI."""

    def __init__(self, design: Design, shape: Sequence[int], classes: int) -> None:
        super().__init__()
        self.design, self.bins = design, shape[1] - shape[0]
        self.scaler = Scaler(shape[0], self.bins)
        sizes = [self.bins, *[design.hidden] * design.layers]
        self.weights = nn.ModuleList(nn.Linear(*pair, bias=False) for pair in pairwise(sizes))
        self.norms = nn.ModuleList(nn.BatchNorm1d(size) for size in sizes[1:])
        self.dropout = nn.Dropout(design.dropout)
        self.head = nn.Linear(design.hidden, classes)

    def adapt(self, x: Tensor) -> None:
        self.scaler.adapt(x[..., : self.bins])

    def graph(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The nodes' standardised features, and the weights of the edges that are kept."""
        pli = x[..., self.bins :]
        edges = pli * (pli > self.design.min_pli)
        if top_k := self.design.top_k:
            upper = edges.triu(1).flatten(1)
            weights, places = upper.topk(min(top_k, upper.shape[1]))
            upper = torch.zeros_like(upper).scatter(1, places, weights).view_as(edges)
            edges = upper + upper.mT
        return self.scaler(x[..., : self.bins]), edges

    def classify(self, nodes: Tensor, edges: Tensor) -> Tensor:
        looped = edges + torch.eye(edges.shape[-1], device=edges.device)
        scale = looped.sum(dim=-1, keepdim=True).rsqrt()
        spread = scale * looped * scale.mT
        for weight, norm in zip(self.weights, self.norms, strict=True):
            nodes = spread @ weight(nodes)
            nodes = self.dropout(norm(nodes.flatten(0, 1)).view_as(nodes).relu())
        logits: Tensor = self.head(nodes.mean(dim=1))
        return logits

    def forward(self, x: Tensor) -> Output:
        return Output(self.classify(*self.graph(x)))
