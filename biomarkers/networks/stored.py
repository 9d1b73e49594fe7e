"""A trained network as one safetensors file, and its use on new recordings."""

from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import safetensors.torch
from pydantic import Field, PositiveInt

from bci.base.storage import Stored
from bci.errors import InputError
from biomarkers.cohort.files import Cohort
from biomarkers.cohort.preprocessing import as_first_released
from biomarkers.networks.design import Design
from biomarkers.networks.inputs import measure_inputs
from biomarkers.networks.recipe import Recipe
from biomarkers.networks.study import NetworkStudy
from biomarkers.networks.training import Trained, build

_KEY = "pain-bci"


class Card(Stored):
    """All but the weights. It travels in the file's metadata."""

    FORMAT = "pain-bci network"
    VERSION = 2

    recipe: Recipe
    design: Design
    shape: tuple[PositiveInt, ...]  # of one example
    nodes: list[str]
    setups: list[str] = Field(default_factory=list)  # the training files' sensors and references
    classes: list[str] = Field(min_length=2)
    source: str  # what the training data came from
    by_file: bool  # it was tested on further files, and not on other people
    accuracy: tuple[float, float, float]  # held out, by segment, and its interval
    target: str | None = None
    rating_scale: tuple[float, float] | None = None
    r2: float | None = None

    @classmethod
    def upgraded(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        recipe, design = data.get("recipe"), data.get("design")
        if version == 1 and isinstance(recipe, dict) and isinstance(design, dict):
            return data | {
                "recipe": as_first_released(recipe),
                "design": design | {"by_node": False},
            }
        return data

    @classmethod
    def of(cls, study: NetworkStudy, cohort: Cohort, source: str) -> Self:
        main, regression = study.classification.validations[0], study.figures.get("regression", {})
        return cls(
            recipe=study.recipe,
            design=study.final.design,
            shape=study.shape,
            nodes=study.nodes,
            setups=sorted(cohort.setups()),
            classes=study.classification.classes,
            source=source,
            by_file=main.by_file,
            accuracy=main.scores.segment_accuracy,
            target=regression.get("target"),
            rating_scale=study.final.rating_scale,
            r2=regression.get("r2"),
        )


def network_bytes(card: Card, trained: Trained) -> bytes:
    weights = {name: tensor.contiguous() for name, tensor in trained.network.state_dict().items()}
    return safetensors.torch.save(weights, {_KEY: card.dumps()})


def load_network(path: Path) -> tuple[Card, Trained]:
    if not path.is_file():
        raise InputError(f"Cannot read {path}: no such file. Check the path.")
    try:
        with safetensors.safe_open(path, "pt") as file:
            card = Card.loads((file.metadata() or {}).get(_KEY, ""), str(path))
        network = build(card.design, card.shape, len(card.classes))
        network.load_state_dict(safetensors.torch.load(path.read_bytes()))
    except (safetensors.SafetensorError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole {Card.FORMAT} file. Restore it or make it again."
        ) from error
    return card, Trained(network.eval(), card.design, card.rating_scale)


def predict_recordings(card: Card, trained: Trained, cohort: Cohort) -> pd.DataFrame:
    """A row a file, or one for each of a file's markers or stimulator states."""
    results, rows = measure_inputs(cohort, card.recipe), []
    cohort.require_setups(card.setups)
    for result in results:
        x, conditions = result[f"x_{card.recipe.bands[0].name}"], result["conditions"]
        if result["nodes"].tolist() != card.nodes or x.shape[1:] != card.shape:
            raise InputError(
                f"{result.entry.file} gives other nodes than the network was trained on. "
                "Use the same anatomy."
            )
        for condition in np.unique(conditions).tolist():
            own = x[conditions == condition]
            shares = trained.probabilities(own).mean(axis=0)
            row: dict[str, object] = {"subject": result.entry.subject, "file": result.entry.file}
            row |= {"condition": condition} if condition else {}
            row |= {"segments": len(own), "predicted_group": card.classes[shares.argmax()]}
            row |= {f"p_{name}": share for name, share in zip(card.classes, shares, strict=True)}
            if card.target:
                row |= {"predicted": trained.ratings(own).mean(), "target": card.target}
                row |= {"model_nested_r2": card.r2}
            rows.append(row | {"model_accuracy": card.accuracy[0], "model_source": card.source})
    if card.accuracy[1] <= 1 / len(card.classes):
        cohort.notices.append(
            f"This network was not shown to beat chance (accuracy {card.accuracy[0]:.0%}), "
            "so do not rely on its classes."
        )
    if card.target and (card.r2 or 0) <= 0:
        cohort.notices.append(f"It predicted {card.target} no better than the cohort's mean does.")
    if card.by_file:
        cohort.notices.append("It was tested only on further files of the people it learnt from.")
    return pd.DataFrame(rows)
