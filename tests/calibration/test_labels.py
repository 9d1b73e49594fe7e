import pytest

from bci.errors import InputError
from bci.signals import Marker
from calibration.labels import are_brief, check_labels, find_trials, parse_labels, with_rest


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


@pytest.mark.parametrize(
    ("markers", "brief"),
    [
        ([(0, "pain", 1), (12, "rest", 1)], True),
        ([(0, "pain"), (12, "nonpain")], True),
        ([(0, "pain"), (0.6, "rest"), (1.2, "pain"), (1.8, "rest")], True),
        ([(0, "pain"), (12, "rest")], False),
        ([(0, "pain", 8)], False),
        ([(0, "pain"), (4, "end")], False),
    ],
)
def test_stimuli_are_brief_if_short_or_bare_onsets_without_rest(markers, brief):
    assert are_brief([[Marker(*each) for each in markers]], "healthy", {}) == brief


def test_without_rest_markers_the_pauses_are_rest():
    marked = find_trials([Marker(10, "pain"), Marker(22, "pain")], "healthy", brief=True)
    (found,) = with_rest([marked], [(0, 30)], brief=True)
    assert found == [(0, 10, "rest"), marked[0], (15, 7, "rest"), marked[1], (27, 3, "rest")]
    files = [marked, trials((0, "rest"))]
    assert with_rest(files, [(0, 30)] * 2, brief=True) == files
