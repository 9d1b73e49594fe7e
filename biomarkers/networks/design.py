"""What the three networks have in common."""

from typing import NamedTuple

import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor, nn

from bci.base.storage import Frozen
from biomarkers.networks.recipe import Kind


class Design(Frozen):
    """A network's hyperparameters, and those of its training."""

    kind: Kind
    hidden: PositiveInt = 32
    layers: PositiveInt = 2
    dropout: float = Field(0.1, ge=0, lt=1)
    min_pli: float = 0.05  # gcn: weaker edges go,
    top_k: PositiveInt | None = None  # and then all but this many
    by_node: bool = True  # ggn: the decoder tells the nodes apart; version 1 took their mean
    learning_rate: PositiveFloat = 0.005
    batch: PositiveInt = 32
    passes: PositiveInt = 60  # over the training data, at most
    patience: PositiveInt = 10  # passes without a better validation loss
    seed: int = 0


DEFAULTS = {
    "cnn": Design(kind="cnn", hidden=16, dropout=0.25, batch=64, passes=20, patience=5),
    "gcn": Design(kind="gcn"),
    "ggn": Design(kind="ggn", batch=16, learning_rate=0.002),
}


class Output(NamedTuple):
    logits: Tensor  # (batch, classes)
    ratings: Tensor | None = None  # (batch,) in standard deviations from the training mean
    edges: Tensor | None = None  # (batch, nodes, nodes): the probabilities of a learnt graph
    penalty: Tensor | float = 0.0  # added to the training loss


class Scaler(nn.Module):
    """Centres and scales by the training data, whose statistics are stored with the weights.

    All features share one spread: they share a unit, and quiet ones should stay quiet.
    """

    mean: Tensor
    spread: Tensor

    def __init__(self, *shape: int) -> None:
        """Means are taken over the examples, and over each axis of length 1."""
        super().__init__()
        self.register_buffer("mean", torch.zeros(shape))
        self.register_buffer("spread", torch.ones(()))

    def adapt(self, x: Tensor) -> None:
        axes = [0, *(axis + 1 for axis, size in enumerate(self.mean.shape) if size == 1)]
        self.mean = x.mean(axes, keepdim=True)[0]
        self.spread = (x - self.mean).std().clamp(min=1e-6)

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean) / self.spread


class Network(nn.Module):
    """Made from a design, the shape of one example and the number of classes; gives an `Output`."""

    scaler: Scaler

    def adapt(self, x: Tensor) -> None:
        self.scaler.adapt(x)
