"""The one training loop: seeded, with class weights, stopped early on people held aside."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from bci.errors import InputError
from bci.signals import Floats
from biomarkers.learning.folds import Examples, Fold
from biomarkers.networks.cnn import Cnn
from biomarkers.networks.design import Design, Network, Output
from biomarkers.networks.gcn import Gcn
from biomarkers.networks.ggn import Ggn

LEAST_GAIN = 0.005  # in the validation loss, for a pass to count as better
# Told each pass's number and validation loss. It may raise to end the training.
Watch = Callable[[int, float], None]


class Losses(NamedTuple):
    training: float
    validation: float


@dataclass(frozen=True)
class Trained:
    """A network on the CPU, at its best pass."""

    network: Network
    design: Design
    rating_scale: tuple[float, float] | None = None  # the training ratings' mean and spread
    history: list[Losses] = field(default_factory=list)
    kept_pass: int = 0  # an index into the history
    pruned: int = 0  # trials that a search ended early

    def probabilities(self, x: NDArray[Any]) -> Floats:
        return self._gather(x, lambda output: output.logits.softmax(dim=1))

    def ratings(self, x: NDArray[Any]) -> Floats:
        mean, spread = self.rating_scale or (np.nan, np.nan)
        return mean + spread * self._gather(x, lambda output: output.ratings)

    def edges(self, x: NDArray[Any]) -> Floats:
        return self._gather(x, lambda output: output.edges)

    def _gather(self, x: NDArray[Any], part: Callable[[Output], Any]) -> Floats:
        with torch.no_grad():
            batches = torch.split(torch.tensor(x, dtype=torch.float32), self.design.batch)
            return torch.cat([part(self.network(batch)) for batch in batches]).double().numpy()


def build(design: Design, shape: Sequence[int], classes: int) -> Network:
    kinds: dict[str, Callable[..., Network]] = {"cnn": Cnn, "gcn": Gcn, "ggn": Ggn}
    return kinds[design.kind](design, shape, classes)


def device() -> str:
    return "cuda" if torch.cuda.is_available() else "cpu"


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """On one thread, sums come out the same whatever the cores. Folds run side by side instead."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng([0] if device() == "cuda" else []):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def train(design: Design, examples: Examples, split: Fold, watch: Watch | None = None) -> Trained:
    """Learn from `split.train`, and keep the pass that does best on `split.test`."""
    x = torch.tensor(examples.x, dtype=torch.float32)
    labels = torch.tensor(np.searchsorted(examples.classes, examples.labels))
    learning, checking = torch.tensor(split.train), torch.tensor(split.test)
    weights = torch.zeros(len(x))
    for rows in (learning, checking):  # on each side, every class weighs the same
        counts = labels[rows].bincount()
        weights[rows] = len(rows) / counts[labels[rows]] / counts.count_nonzero()
    scale = _rating_scale(examples, split)
    ratings = (torch.tensor(examples.ratings).float() - scale[0]) / scale[1] if scale else None
    place = device()

    def loss_of(rows: Tensor) -> Tensor:
        output: Output = network(x[rows].to(place))
        errors = functional.cross_entropy(output.logits, labels[rows].to(place), reduction="none")
        loss = (errors * weights[rows].to(place)).mean() + output.penalty
        if ratings is not None and output.ratings is not None:
            truth = ratings[rows].to(place)
            loss += (output.ratings - truth)[truth.isfinite()].abs().sum() / len(rows)
        return loss

    def batches(rows: Tensor) -> Sequence[Tensor]:
        return rows.tensor_split(ceil(len(rows) / design.batch))

    with _repeatable(design.seed):
        network = build(design, x.shape[1:], len(examples.classes))
        network.adapt(x[learning])
        optimiser = torch.optim.Adam(network.to(place).parameters(), design.learning_rate)
        history: list[Losses] = []
        best, best_pass, best_loss = None, 0, inf
        for number in range(design.passes):
            network.train()
            total = 0.0
            for rows in batches(learning[torch.randperm(len(learning))]):
                optimiser.zero_grad()
                torch.autograd.backward(loss := loss_of(rows))
                optimiser.step()
                total += loss.item() * len(rows)
            network.eval()
            with torch.no_grad():
                checked = sum(loss_of(rows).item() * len(rows) for rows in batches(checking))
            history.append(losses := Losses(total / len(learning), checked / len(checking)))
            if losses.validation < best_loss - LEAST_GAIN:
                best, best_pass, best_loss = deepcopy(network), number, losses.validation
            if watch:
                watch(number, losses.validation)
            if number - best_pass >= design.patience:
                break
    if best is None:
        raise InputError("Training gave no finite loss. Look for flat or clipped recordings.")
    return Trained(best.cpu(), design, scale, history, best_pass)


def _rating_scale(examples: Examples, split: Fold) -> tuple[float, float] | None:
    if examples.ratings is None or np.isnan(known := examples.ratings[split.train]).all():
        return None
    return float(np.nanmean(known)), float(np.nanstd(known)) or 1.0
