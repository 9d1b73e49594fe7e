from functools import partial

import numpy as np
import pytest

from bci.errors import InputError
from biomarkers.cohort.workers import Workers
from biomarkers.learning.folds import (
    Examples,
    check_folds,
    folds_as_published,
    folds_by_subject,
    shuffled,
)
from biomarkers.learning.lasso import PUBLISHED_STRENGTH, fit_lasso, shap_importances
from biomarkers.learning.scoring import score
from biomarkers.learning.validation import chance_accuracies, validate

fit_fixed = partial(fit_lasso, strength=PUBLISHED_STRENGTH)


def cohort(seed, effect=0.0, groups="ab", people=18):
    """Everyone has a strong signature of their own. Feature n is raised in group n."""
    random = np.random.default_rng(seed)
    person = np.arange(people).repeat(8)
    group = person % len(groups)
    x = random.normal(size=(people, 30))[person] + 0.3 * random.normal(size=(len(person), 30))
    x[np.arange(len(x)), group] += effect
    return Examples(x, np.array(list(groups))[group], person.astype(str), person.astype(str))


def paired():
    person, state = np.arange(6).repeat(8).astype(str), np.tile(np.repeat(["off", "on"], 4), 6)
    return Examples(np.zeros((48, 1)), state, person, person + state)


@pytest.mark.parametrize("examples", [cohort(0, groups="abc"), paired()])
def test_nobody_is_on_both_sides_and_everyone_is_tested_once(examples):
    folds = folds_by_subject(examples, 3)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(examples.x)))
    for train, test in folds:
        assert not set(examples.subjects[train]) & set(examples.subjects[test])
        assert examples[test].classes == examples.classes


@pytest.mark.parametrize("examples", [cohort(0), paired()])
def test_shuffling_moves_whole_blocks(examples):
    labels = shuffled(examples, 1).labels
    assert (labels != examples.labels).any()
    assert sorted(labels) == sorted(examples.labels)
    assert all(len(set(labels[examples.blocks == block])) == 1 for block in examples.blocks)
    for person in examples.subjects:
        own = examples.subjects == person
        assert len(set(labels[own])) == len(set(examples.labels[own]))


def test_random_groups_are_at_chance_unless_split_as_published():
    honest, published = [], []
    for examples in map(cohort, range(6)):
        honest.append(validate("", examples, fit_lasso, folds_by_subject(examples, 3)))
        published.append(validate("", examples, fit_fixed, folds_as_published(examples, 3)))
    assert 0.35 < np.mean([one.scores.segment_accuracy.value for one in honest]) < 0.62
    assert min(one.scores.segment_accuracy.value for one in published) > 0.9


def test_a_planted_effect_is_found_and_explained():
    examples = cohort(0, effect=5, groups="abc")
    by_chance = chance_accuracies(examples, fit_fixed, 3, 19, Workers())
    found = validate("", examples, fit_fixed, folds_by_subject(examples, 3), by_chance=by_chance)
    assert found.scores.subject_accuracy.value > 0.85
    assert found.permutation_p == 0.05
    assert np.mean(by_chance) == pytest.approx(1 / 3, abs=0.1)
    sizes, signs = shap_importances(examples, found)
    assert sizes.argmax(axis=1).tolist() == [0, 1, 2]
    assert signs.diagonal().tolist() == [1, 1, 1]


def test_accuracy_is_balanced_and_a_perfect_score_leaves_doubt():
    examples = cohort(0, groups="aab", people=9)
    always_a = score(examples, np.tile([0.9, 0.1], (72, 1)))
    assert always_a.segment_accuracy.value == always_a.subject_accuracy.value == 0.5
    perfect = score(examples, np.equal.outer(examples.labels, ["a", "b"]).astype(float))
    assert perfect.subject_accuracy.value == 1
    assert 0.6 < perfect.subject_accuracy.low < 0.8


def test_a_person_who_is_in_both_classes_counts_once():
    def width(subjects):
        labels = np.tile(["a", "b"], 40)
        right = np.arange(80) < 40
        said_a = ((labels == "a") == right).astype(float)
        examples = Examples(said_a, labels, subjects.astype(str), subjects.astype(str))
        _, low, high = score(examples, np.column_stack([said_a, 1 - said_a])).segment_accuracy
        return high - low

    assert width(np.arange(80) // 2) / width(np.arange(80)) == pytest.approx(2**0.5, abs=0.1)


def test_too_few_people_are_counted():
    examples = cohort(0, people=7)
    with pytest.raises(InputError, match=r"a: 4, b: 3\. Use --folds 3"):
        check_folds(examples.labels, examples.subjects, 5)
