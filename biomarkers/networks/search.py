"""The gcn's hyperparameter search. It sees one training fold, and so nobody who is tested."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import optuna

from biomarkers.learning.folds import Examples, Fold
from biomarkers.networks.design import Design
from biomarkers.networks.training import Trained, train


def _space(nodes: int) -> dict[str, list[Any]]:
    """Witstok's table, less the values that never won there. Top K scales with the graph."""
    pairs = nodes * (nodes - 1) // 2
    return {
        "min_pli": [0.0, 0.01, 0.03, 0.05, 0.07],
        "top_k": [None, *sorted({max(1, round(pairs * k / 1035)) for k in (300, 600, 900)})],
        "layers": [2, 3, 4],
        "hidden": [16, 32, 64, 128],
        "batch": [8, 16, 32, 64, 128],
        "learning_rate": [0.0001, 0.001, 0.01],
        "dropout": [0.01, 0.1, 0.3, 0.5],
    }


def search(
    design: Design, examples: Examples, split: Fold, trials: int, fixed: Collection[str] = ()
) -> Trained:
    """The trial with the lowest validation loss. Successive halving ends poor ones early."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=design.seed),
        pruner=optuna.pruners.SuccessiveHalvingPruner(min_resource=3, reduction_factor=3),
    )
    space = {name: own for name, own in _space(examples.x.shape[1]).items() if name not in fixed}
    finished: dict[int, Trained] = {}

    def objective(trial: optuna.Trial) -> float:
        def watch(number: int, loss: float) -> None:
            trial.report(loss, number + 1)
            if finished and trial.should_prune():
                raise optuna.TrialPruned

        chosen = {name: trial.suggest_categorical(name, values) for name, values in space.items()}
        trained = train(design.model_copy(update=chosen), examples, split, watch)
        finished[trial.number] = trained
        return trained.history[trained.kept_pass].validation

    study.optimize(objective, trials)
    return replace(finished[study.best_trial.number], pruned=trials - len(finished))
