import pytest

from bci.errors import InputError
from bci.signals import Marker
from calibration.labels import check_labels, find_trials, parse_labels


def trials(*markers, protocol="healthy", labels=None):
    return find_trials([Marker(*marker) for marker in markers], protocol, labels)


def test_a_marker_may_hold_commas_and_equals_signs():
    assert parse_labels(["mi,2,1=pain", " x=1 = Rest"]) == {"mi,2,1": "pain", "x=1": "rest"}


@pytest.mark.parametrize("options", [["T1"], ["T1=hurt"], ["=pain"], ["T1=pain", "T1=rest"]])
def test_a_wrong_label_is_refused(options):
    with pytest.raises(InputError, match="--label"):
        parse_labels(options)


def test_an_idle_label_is_a_warning_while_its_class_has_another_marker():
    (warning,) = check_labels({"T1": "pain", "T2": "pain"}, [Marker(0, "T1")], "a.edf")
    assert "No marker 'T2' in a.edf" in warning


def test_our_own_trials_last_until_their_end_whatever_comes_between():
    found = trials((1, "pain"), (2, "wave"), (7, "end"), (8, "end"), (9, "rest"), (10, "end"))
    assert found == [(1, 6, "pain"), (9, 1, "rest")]


def test_a_stated_duration_holds_until_the_next_trial():
    found = trials((0, "T0", 5), (4, "T1", 5), (6, "end"), labels={"T0": "rest", "T1": "pain"})
    assert found == [(0, 4, "rest"), (4, 5, "pain")]


def test_without_an_end_a_trial_has_the_protocols_length():
    assert trials((0, "pain"), (12, "pain")) == [(0, 4, "pain"), (12, 4, "pain")]
    assert trials((0, "pain"), (20, "rest"), protocol="patient") == [
        (0, 20, "pain"),
        (20, 30, "rest"),
    ]


def test_a_marker_that_repeats_is_one_trial_and_so_stays_in_one_fold():
    assert trials((0, "pain"), (2, "pain"), (4, "pain"), (9, "pain")) == [
        (0, 6, "pain"),
        (9, 4, "pain"),
    ]
