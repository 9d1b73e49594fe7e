import mne
import numpy as np
import pytest

pytest.importorskip("torch")

from biomarkers.cohort.preprocessing import MEG
from biomarkers.cohort.simulate import CHANNELS, simulate_recording
from biomarkers.networks import study, training
from biomarkers.networks.ggn import LEVEL_SHARE
from biomarkers.networks.recipe import Recipe, named_bands
from biomarkers.studies.connectivity import Sources


def plan_of(kind, preset, **recipe):
    recipe = Recipe(kind=kind, preset=preset, bands=named_bands(kind, []), **recipe)
    return study.Plan(recipe, choices={"passes": 1})


def test_nobody_learns_stops_and_tests_at_once_and_scaling_is_the_learners(
    cohort_of, quick, monkeypatch
):
    trainings = []

    def watched(design, examples, split):
        trained = training.train(design, examples, split)
        trainings.append([set(examples.subjects[rows]) for rows in split])
        mean = trained.network.scaler.mean.numpy()
        learnt = LEVEL_SHARE * examples.x[split.train]
        assert (learnt - mean).mean() == pytest.approx(0, abs=1e-5)
        return trained

    monkeypatch.setattr(study, "train", watched)
    raws = [simulate_recording(n, 0, 12, 100, CHANNELS[3:17:3]) for n in range(12)]
    cohort = cohort_of([(raw, f"P{n // 2}", "ab"[n // 6]) for n, raw in enumerate(raws)])
    study.study_network(cohort, plan_of("ggn", quick))
    everyone = {f"P{n}" for n in range(6)}
    *folds, final = trainings
    assert not any(learning & stopping for learning, stopping in trainings)
    tested = [everyone - learning - stopping for learning, stopping in folds]
    assert sorted(person for fold in tested for person in fold) == sorted(everyone)
    assert set.union(*final) == everyone


def test_stimulator_cycles_are_classified_at_the_sources(cohort_of):
    rows = []
    for n in range(3):
        raw = simulate_recording(n, 0, 60, 100)
        pulses = (raw.times // 20 == 1) * np.sin(2 * np.pi * 37 * raw.times)
        trace = 1e-4 * pulses + np.random.default_rng(n).normal(0, 1e-6, raw.n_times)
        back = mne.io.RawArray([trace], mne.create_info(["SCS"], 100))
        rows.append((raw.add_channels([back], force_update_info=True), f"P{n}", "a"))
    preset = MEG.model_copy(update={"segment_s": 4, "overlap_s": 0})
    plan = plan_of("gcn", preset, stimulation="SCS", sources=Sources("sphere", "desikan", "mne"))
    found = study.study_network(cohort_of(rows), plan)
    assert (found.classification.classes, len(found.nodes)) == (["off", "on"], 10)
    cycles = found.classification.tables["cycles"]
    assert cycles["pulse_hz"].tolist() == pytest.approx([37] * 3, abs=0.1)
