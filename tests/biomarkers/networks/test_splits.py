import numpy as np
import pytest

from bci.errors import InputError
from biomarkers.learning.folds import Examples
from biomarkers.networks.splits import Splitting, validation_split

SUBJECTS = np.repeat(np.arange(30), 4)


def examples_with(labels):
    return Examples(SUBJECTS, labels.astype(str), SUBJECTS.astype(str), SUBJECTS.astype(str))


@pytest.mark.parametrize("labels", [SUBJECTS % 3, np.arange(120) % 2], ids=["between", "within"])
def test_ten_folds_share_people_out_seven_to_two_to_one(labels):
    examples = examples_with(labels)
    for fold in Splitting(usual=10).plan(examples, np.ones(120, bool)):
        inner = validation_split(examples[fold.train], seed=0)
        parts = [set(SUBJECTS[rows]) for rows in (*(fold.train[side] for side in inner), fold.test)]
        assert [len(part) for part in parts] == [21, 6, 3]
        assert len(set.union(*parts)) == 30


def test_a_small_class_does_not_cost_the_large_one_its_learners():
    labels = SUBJECTS < 2
    learning, stopping = validation_split(examples_with(labels), seed=0)
    assert (labels[learning].sum(), labels[stopping].sum()) == (4, 4)
    assert len(set(SUBJECTS[stopping])) == 1 + 6


@pytest.mark.parametrize(
    ("tested", "count"), [(SUBJECTS < 10, 1), (np.arange(120) % 4 < 2, 5)], ids=["site", "paradigm"]
)
def test_across_sites_or_paradigms_nobody_is_on_both_sides(tested, count):
    folds = Splitting(test_on=("", "")).plan(examples_with(np.arange(120) % 2), tested)
    assert len(folds) == count
    assert sorted(np.concatenate([fold.test for fold in folds])) == np.flatnonzero(tested).tolist()
    for train, test in folds:
        assert not tested[train].any()
        assert not set(SUBJECTS[train]) & set(SUBJECTS[test])


def test_a_site_must_hold_every_class():
    with pytest.raises(InputError, match="Nobody in 1 would be tested"):
        Splitting(test_on=("", "")).plan(examples_with(SUBJECTS % 2), SUBJECTS == 0)
