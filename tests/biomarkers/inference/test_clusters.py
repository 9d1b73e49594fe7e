from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest

from biomarkers.cohort.recordings import directions, montage
from biomarkers.cohort.simulate import CHANNELS
from biomarkers.inference import clusters
from biomarkers.inference.clusters import neighbours_of, with_clusters
from biomarkers.inference.design import PERSON, Design
from biomarkers.studies.groups import compare_columns

PEOPLE = pd.MultiIndex.from_arrays([range(30), ["a", "b"] * 15], names=PERSON)
EDGES = pd.MultiIndex.from_tuples(
    [("pli", band, *pair) for band in ("theta", "beta") for pair in combinations("ABCDEFGH", 2)],
    names=["method", "band", "node_a", "node_b"],
)


@pytest.fixture(autouse=True)
def few_shuffles(monkeypatch):
    monkeypatch.setattr(clusters, "SHUFFLES", 39)


def noise(columns, seed=0):
    values = np.random.default_rng(seed).normal(size=(len(PEOPLE), len(columns)))
    return pd.DataFrame(values, PEOPLE, columns).sort_index(axis=1)


def found_in(wide, design=None, neighbours=None):
    anova = compare_columns(wide, design)[0]
    return with_clusters(anova, wide, design or Design(), neighbours)


def test_a_planted_network_is_found_in_its_band():
    wide = noise(EDGES)
    planted = [("pli", "theta", *pair) for pair in ("AB", "BC", "CD")]
    wide.loc[(slice(None), "b"), planted] += 2
    anova, found = found_in(wide)
    (row,) = found.query("p_cluster < 0.05").itertuples()
    assert (row.band, row.members, row.p_cluster) == ("theta", "A-B; B-C; C-D", 1 / 40)
    assert (anova["cluster"] == row.cluster).sum() == 3


def test_neighbouring_channels_form_a_cluster_and_far_ones_do_not():
    cap = mne.create_info(list(CHANNELS), 100, "eeg").set_montage(montage())
    neighbours = neighbours_of(dict(zip(CHANNELS, directions(cap, CHANNELS), strict=True)))
    keys = pd.MultiIndex.from_product([["power"], ["theta"], CHANNELS], names=[*"mbc"])
    wide = noise(keys, seed=2)
    wide.loc[(slice(None), "b"), (slice(None), slice(None), ["Fp1", "Fp2", "O1"])] += 3
    found = found_in(wide, neighbours=neighbours)[1].query("p_cluster < 0.05")
    front, back = (set(members.split("; ")) for members in found["members"])
    assert {"Fp1", "Fp2"} <= front
    assert "O1" in back


def test_with_no_difference_but_in_age_clusters_keep_their_level():
    age = pd.DataFrame({"age": np.tile([0, 1.5], 15) + noise(["x"], 99)["x"]})
    columns = pd.MultiIndex.from_tuples(
        [(f"draw {n}", *key[1:]) for n in range(60) for key in EDGES], names=EDGES.names
    )
    found = found_in(noise(columns) + age.to_numpy(), Design(covariates=age))[1]
    assert len(found) > 15
    assert found.query("p_cluster <= 0.05")["method"].nunique() <= 6
