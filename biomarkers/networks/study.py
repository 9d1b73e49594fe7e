"""A network's study: scored on unseen people, beside simpler models on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bci.errors import InputError
from biomarkers.cohort.files import Cohort, Result
from biomarkers.cohort.manifest import Entry
from biomarkers.cohort.workers import Workers
from biomarkers.learning.folds import Draws, Examples, folds_as_published
from biomarkers.learning.lasso import PUBLISHED_STRENGTH, fit_lasso, fit_power_lasso
from biomarkers.learning.subsets import r_squared
from biomarkers.learning.validation import Validation, chance_accuracies, validate, validate_draws
from biomarkers.networks import explanations
from biomarkers.networks.design import DEFAULTS
from biomarkers.networks.inputs import measure_inputs, spelt_as
from biomarkers.networks.recipe import Recipe, bands_at
from biomarkers.networks.search import search
from biomarkers.networks.splits import Splitting, validation_split
from biomarkers.networks.training import Trained, device, train
from biomarkers.studies.baselines import covariance_step, examples_of, hold_against
from biomarkers.studies.classify import Classification, bands_table
from biomarkers.studies.graphs import FEWEST_NODES

FEWEST_RATED = 6


@dataclass(frozen=True)
class Plan:
    """What the user asked for."""

    recipe: Recipe
    splitting: Splitting = field(default_factory=Splitting)
    choices: Mapping[str, object] = field(default_factory=dict)  # fields of the `Design`
    trials: int = 0
    permutations: int = 0
    as_published: bool = False
    target: str | None = None
    ratings: Mapping[Entry, float] = field(default_factory=dict)
    repeats: int = 1
    covariates: pd.DataFrame | None = None  # numbers, indexed by file

    def check(self, entries: list[Entry]) -> None:
        """Before any file is read: try the folds on one row for each file and class."""
        rows = [(e, label) for e in entries for label in self.recipe.conditions or [e.group]]
        labels, units = np.transpose([(label, self.splitting.unit(e)) for e, label in rows])
        tested = self.splitting.tested([entry for entry, _ in rows])
        self.splitting.plan(Examples(labels, labels, units, units), tested)
        if self.target:
            rated = [e for e in entries if np.isfinite(self.ratings[e])]
            people, values = {e.subject for e in rated}, {self.ratings[e] for e in rated}
            if len(people) < FEWEST_RATED or len(values) < 2:
                raise InputError(
                    f"--target needs {FEWEST_RATED} people whose {self.target} is filled in, "
                    f"and not all alike. Found: {len(people)} people, {len(values)} values."
                )


@dataclass(frozen=True)
class NetworkStudy:
    classification: Classification  # of the first band
    recipe: Recipe  # with that band alone
    final: Trained  # trained on everyone
    shape: tuple[int, ...]  # of one example
    nodes: list[str]
    figures: dict[str, Any]  # the model's own results, by their JSON keys


def _fit(plan: Plan, examples: Examples, as_published: bool = False, draw: int = 0) -> Trained:
    design = DEFAULTS[plan.recipe.kind].model_copy(update=plan.choices)
    design = design.model_copy(update={"seed": (design.seed + draw) % 2**32})
    split = validation_split(examples, design.seed, as_published)
    if plan.trials:
        return search(design, examples, split, plan.trials, fixed=plan.choices)
    return train(design, examples, split)


def _fitted_recipe(cohort: Cohort, recipe: Recipe) -> Recipe:
    """With the channels and the bands that every file has."""
    rate_hz = min(header.rate_hz for header in cohort.headers.values())
    channels: Sequence[str] = ()
    if recipe.sources:  # the inverse needs every electrode, against their average
        preset = recipe.preset.model_copy(update={"reference": "average"})
        recipe = recipe.model_copy(update={"preset": preset})
    else:
        shared = list(cohort.shared_channels(recipe.preset))
        asked = [spelt_as(name, shared) or name for name in recipe.channels]
        cohort.require_channels(asked, "Choose another --channel.")
        if lost := [name for name in asked if name not in shared]:
            raise InputError(f"{lost[0]} is the reference. Choose another --reference.")
        artefact = spelt_as(recipe.stimulation or "", shared)
        channels = [name for name in shared if name in (asked or shared) and name != artefact]
        if len(channels) < (
            fewest := 1 if recipe.kind == "cnn" and not recipe.pli else FEWEST_NODES
        ):
            raise InputError(
                f"This needs {fewest} channels apart from the reference, and has {len(channels)}. "
                "Add some, or use --model cnn on epochs."
            )
    bands = bands_at(recipe.bands, rate_hz, cohort.notices)
    return recipe.model_copy(update={"channels": tuple(channels), "bands": bands})


def _examples(results: Sequence[Result], plan: Plan, name: str) -> tuple[Examples, list[Entry]]:
    """Also each row's file."""
    examples = examples_of(results, lambda result: result[name], plan.splitting.by_file)
    by_name = {result.entry.file: result.entry for result in results}
    entries = [by_name[file] for file in examples.files]
    ratings = np.array([plan.ratings[entry] for entry in entries]) if plan.target else None
    return replace(examples, ratings=ratings), entries


def _validations(
    plan: Plan, examples: Examples, plain: Examples, draws: Draws, workers: Workers
) -> list[Validation[Any]]:
    """The network and the lasso by subject; then, if asked, both as published."""
    kind, split = plan.recipe.kind, plan.splitting.name
    simple = fit_lasso if plan.recipe.pli or plan.recipe.markers else fit_power_lasso
    found: list[Validation[Any]] = [
        validate_draws(kind, examples, lambda n: partial(_fit, plan, draw=n), draws, workers),
        validate_draws("lasso", plain, lambda _: simple, draws, workers),
    ]
    found = [replace(one, way=split) for one in found]
    if plan.as_published:
        folds = folds_as_published(examples, max(len(draws[0]), 3))
        leaky = partial(_fit, plan, as_published=True)
        lasso = partial(fit_lasso, strength=PUBLISHED_STRENGTH)
        found.append(validate(kind, examples, leaky, folds, optimistic=True, workers=workers))
        found.append(validate("lasso", plain, lasso, folds, optimistic=True))
    return found


def study_network(cohort: Cohort, plan: Plan) -> NetworkStudy:
    """Every band is scored. The first is the result: the best of several would flatter."""
    recipe = _fitted_recipe(cohort, plan.recipe)
    results = measure_inputs(cohort, recipe)
    plan.check([result.entry for result in results])  # again: files may have failed
    if plan.splitting.by_file and len({result.entry.subject for result in results}) > 1:
        cohort.notices.append(
            "Folds by file can put one person on both sides. The score is not for new people."
        )
    workers = cohort.workers if device() == "cpu" else replace(cohort.workers, jobs=1)
    by_band = {}
    for band in reversed(recipe.bands):  # which leaves the first band's examples at hand
        examples, entries = _examples(results, plan, f"x_{band.name}")
        plain = _examples(results, plan, f"lasso_{band.name}")[0]
        tested = plan.splitting.tested(entries)
        repeats = plan.repeats if band == recipe.bands[0] else 1
        draws = [plan.splitting.plan(examples, tested, seed) for seed in range(repeats)]
        by_band[band] = _validations(plan, examples, plain, draws, workers)
    main, lasso, *published = by_band[recipe.bands[0]]
    covariances = results
    if not recipe.conditions:
        step = covariance_step(cohort, recipe.preset, recipe.channels)
        covariances = cohort.measure_aside("Riemann baseline", step)
    baselines, controls = hold_against(cohort, covariances, main, examples, draws, plan.covariates)
    validations, folds = [lasso, *baselines, *published], draws[0]
    fit = partial(_fit, plan)
    if plan.permutations:
        by_chance = chance_accuracies(examples, fit, len(folds), plan.permutations, workers)
        main = replace(main, by_chance=by_chance)

    nodes = results[0]["nodes"].tolist()
    tables = explanations.training_tables(main, bool(plan.trials))
    tables["bands"] = bands_table({band: by_band[band] for band in recipe.bands})
    figures: dict[str, Any] = {"split": main.split, "device": device()}
    if recipe.kind == "gcn":
        tables |= explanations.subgraph_tables(examples, main, nodes, workers)
        figures |= tables["subgraphs"][["fidelity", "random_fidelity", "sparsity"]].mean().to_dict()
    if recipe.kind == "ggn":
        tables |= explanations.graph_tables(examples, main, nodes, results[0]["lobes"].tolist())
    if recipe.stimulation:
        tables["cycles"] = _cycles_table(results)
    if plan.target:
        tables["ratings"] = explanations.rating_table(examples, main)
        figures["regression"] = {"target": plan.target} | _regression(tables["ratings"])
    (final,) = replace(workers, jobs=1).map("Training on everyone", fit, [examples])
    directions = dict(zip(nodes, results[0]["directions"], strict=True))
    return NetworkStudy(
        Classification(examples.classes, [main, *validations], tables, directions, controls),
        recipe.model_copy(update={"bands": recipe.bands[:1]}),
        final,
        examples.x.shape[1:],
        nodes,
        figures,
    )


def _cycles_table(results: Sequence[Result]) -> pd.DataFrame:
    """The periods that were classified, which leaves out each file's baseline."""
    return pd.DataFrame(
        {"file": result.entry.file, "pulse_hz": round(float(result["pulse_hz"]), 2)}
        | {
            f"{state}_periods": len(set(result["blocks"][result["conditions"] == state]))
            for state in ("on", "off")
        }
        for result in results
    )


def _regression(people: pd.DataFrame) -> dict[str, float | None]:
    if people["rating"].nunique() < 2:
        return dict.fromkeys(("r2", "mae", "group_mean_r2"))
    rating, predicted, usual = people[["rating", "predicted", "group_mean"]].to_numpy().T
    return {
        "r2": r_squared(rating, predicted),
        "mae": float(np.abs(rating - predicted).mean()),
        "group_mean_r2": r_squared(rating, usual),
    }
