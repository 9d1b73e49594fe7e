from dataclasses import replace
from functools import partial

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from distributed import LocalCluster

from biomarkers.cohort.workers import Workers
from biomarkers.learning.folds import Examples, folds_as_published, folds_by_subject
from biomarkers.learning.validation import validate
from biomarkers.networks import explanations, subgraphx
from biomarkers.networks.design import DEFAULTS
from biomarkers.networks.search import search
from biomarkers.networks.splits import validation_split
from biomarkers.networks.training import build, train

NODES, PLANTED = list("ABCDEFGHIJKL"), [2, 7]


def cohort(kind, effect, people=24, each=4, own=0.3):
    """Every other person has the effect at the planted nodes; all have a pattern of their own."""
    random = np.random.default_rng(0)
    shape = {"cnn": (12, 32), "gcn": (12, 6), "ggn": (12, 3, 6)}[kind]
    subjects = np.repeat(np.arange(people), each)
    x = random.normal(size=(len(subjects), *shape))
    x += own * random.normal(size=(people, *shape))[subjects]
    x[np.ix_(subjects % 2 == 1, PLANTED)] += effect
    if kind == "gcn":
        upper = np.triu(random.uniform(0, 0.08, (len(x), 12, 12)), 1)
        x = np.concatenate([x, upper + upper.mT], axis=-1)
    names = subjects.astype(str)
    return Examples(
        x, np.array(["no", "yes"])[subjects % 2], names, names, 2 + 5.0 * (subjects % 2)
    )


def fit(kind, examples, passes=12, leaky=False):
    design = DEFAULTS[kind].model_copy(update={"passes": passes, "batch": 16})
    return train(design, examples, validation_split(examples, 0, leaky))


@pytest.mark.parametrize("kind", DEFAULTS)
def test_a_planted_effect_is_learnt_and_traced_to_its_nodes(kind, monkeypatch):
    examples = cohort(kind, effect=2.5)
    found = validate(kind, examples, partial(fit, kind), folds_by_subject(examples, 3)[:1])
    assert found.scores.segment_accuracy.value > 0.8
    if kind == "cnn":
        return
    if kind == "gcn":
        monkeypatch.setattr(subgraphx, "ROLLOUTS", 3)
        tables = explanations.subgraph_tables(examples, found, NODES, Workers())
        means = tables["subgraphs"].mean(numeric_only=True)
        assert means["fidelity"] > 1.5 * means["random_fidelity"] > 0
        assert means["sparsity"] >= 7 / 12
    else:
        tables = explanations.graph_tables(examples, found, NODES, ["front"] * 6 + ["back"] * 6)
        assert tables["lobes"]["sum"].sum() == pytest.approx(tables["edges"]["probability"].sum())
        people = explanations.rating_table(examples, found)
        assert (people["rating"] - people["predicted"]).abs().mean() < 1
    assert sorted(tables["nodes"].nlargest(2, "share").index) == PLANTED


@pytest.mark.parametrize("kind", DEFAULTS)
def test_random_groups_are_at_chance(kind):
    examples = cohort(kind, effect=0, people=60, each=2, own=3)
    found = validate(kind, examples, partial(fit, kind, passes=5), folds_by_subject(examples, 2))
    assert found.scores.segment_accuracy.low < 0.5 < found.scores.segment_accuracy.high


def test_the_published_split_rewards_recognising_the_person():
    examples = cohort("cnn", effect=0, people=12, each=12, own=3)
    folds = folds_as_published(examples, 3)[:1]
    found = validate("cnn", examples, partial(fit, "cnn", leaky=True), folds)
    assert found.scores.segment_accuracy.value > 0.9


def test_the_seed_decides_all_and_the_best_pass_is_kept():
    examples = replace(cohort("ggn", effect=0, people=8, own=3), ratings=None)
    split, state = validation_split(examples, 0), torch.get_rng_state()
    design = DEFAULTS["ggn"].model_copy(update={"patience": 2})
    stopped = train(design, examples, split)
    assert len(stopped.history) == stopped.kept_pass + 3 < design.passes
    short = design.model_copy(update={"passes": stopped.kept_pass + 1})
    again, other = (train(short.model_copy(update={"seed": n}), examples, split) for n in (0, 1))
    assert np.array_equal(stopped.probabilities(examples.x), again.probabilities(examples.x))
    assert not np.allclose(stopped.probabilities(examples.x), other.probabilities(examples.x))
    assert torch.equal(state, torch.get_rng_state())


def test_a_rare_class_weighs_as_much_as_a_common_one():
    examples = cohort("gcn", effect=0, people=30)
    labels = np.where(examples.subjects.astype(int) < 5, "rare", "usual")
    examples = replace(examples, x=np.zeros_like(examples.x), labels=labels)
    assert fit("gcn", examples).probabilities(examples.x[:1]) == pytest.approx(0.5, abs=0.08)


def test_edges_are_kept_by_threshold_and_then_by_rank():
    x = torch.tensor(cohort("gcn", effect=0).x[:1], dtype=torch.float32)

    def kept(**choices):
        edges = build(DEFAULTS["gcn"].model_copy(update=choices), x.shape[1:], 2).graph(x)[1]
        assert torch.equal(edges, edges.mT)
        return sorted(edges[edges.triu() > 0].tolist())

    every = kept(min_pli=0)
    assert len(every) == 66
    assert kept(min_pli=0.06, top_k=999) == [pli for pli in every if pli > 0.06]
    assert kept(top_k=4) == every[-4:]


def test_the_search_ends_poor_trials_early_and_keeps_what_was_fixed():
    examples = cohort("gcn", effect=2.5, people=12, each=3)
    design = DEFAULTS["gcn"].model_copy(update={"passes": 8, "top_k": 7})
    found = search(design, examples, validation_split(examples, 0), 6, fixed=["top_k"])
    assert 0 < found.pruned < 6
    assert found.design.top_k == 7
    assert found.history[found.kept_pass].validation < 0.6


def test_jobs_on_threads_of_one_process_give_the_numbers_of_one_machine():
    job = partial(fit, "ggn", passes=2)
    cohorts = [cohort("ggn", effect, people=8) for effect in (0, 1)]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster:
        threaded = Workers(scheduler=cluster.scheduler_address).map("", job, cohorts)
    for one, other in zip(threaded, Workers().map("", job, cohorts), strict=True):
        assert one.history == other.history


def test_the_ggn_sees_where_the_power_lies_among_people_of_any_gain():
    examples = cohort("ggn", effect=1, people=48, each=2)
    examples.x[np.ix_(examples.labels == "no", [0, 5])] += 1
    examples.x[:] += np.random.default_rng(1).normal(0, 3, (48, 1, 1, 1)).repeat(2, axis=0)
    found = validate("", examples, partial(fit, "ggn"), folds_by_subject(examples, 3)[:1])
    assert found.scores.segment_accuracy.value > 0.8
