import pytest

from bci.decoding.decoders import Reading
from bci.decoding.drift import Drift, RunningMean
from bci.decoding.fusion import Gathering
from bci.decoding.trigger import TriggerRule


def fused(rule, steps, weights=(0.75, 0.25)):
    return list(map(TriggerRule(rule=rule, threshold=0.5).fusion(weights, 0.5), steps))


def test_healthy_weighs_the_last_four_at_every_second_step():
    values = fused("mean", [(0.0, 1.0)] * 4 + [(1.0, 1.0)] * 2)
    assert values == [None, None, None, 0.25, None, 0.625]


def test_a_missing_modality_drops_out_of_the_mean():
    assert fused("mean", [(None, 0.8)] * 4)[-1] == pytest.approx(0.8)
    assert fused("mean", [(None, 0.2)] * 3 + [(1.0, 0.2)])[-1] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("last_three", "expected"),
    [
        ((0.9, 0.1, 0.6), 0.6),
        ((0.99, 0.4, 0.4), 0.4),
        ((None, 0.9, 0.4), 0.4),
        ((None, None, 0.9), None),
    ],
)
def test_patient_takes_the_majority_of_three(last_three, expected):
    assert fused("majority", [(p, None) for p in last_three]) == [None, None, expected]


@pytest.mark.parametrize("rule", ["mean", "majority", "evidence"])
def test_old_values_alone_decide_nothing(rule):
    assert fused(rule, [(0.99, 0.99)] * 5 + [(None, None)] * 3)[5:] == [None] * 3


def test_stray_windows_among_artefacts_are_no_evidence():
    assert set(fused("evidence", [(0.99, None), (None, None)] * 10)) == {None}
    assert max(fused("evidence", [(0.99, 0.4), (None, 0.4)] * 10)[2:]) < 0.5


def test_evidence_builds_up_and_one_modality_brings_only_its_share():
    both, one = fused("evidence", [(0.9, 0.9)] * 30), fused("evidence", [(None, 0.9)] * 30)
    assert both[2:] == sorted(both[2:])
    assert both[2] < 0.85 < both[-1] == pytest.approx(0.9, abs=0.001)
    assert one[-1] == pytest.approx(9**0.25 / (1 + 9**0.25), abs=0.001)


@pytest.mark.parametrize("log_odds", [-2.0, 2.0])
def test_recentring_shrinks_a_lasting_shift_but_never_adds_to_the_trigger(log_odds):
    mean, plain = RunningMean(64), Reading.of(log_odds, 0)
    *_, last = (Reading.of(log_odds, mean.correction(log_odds)) for _ in range(600))
    assert 0 < (last.p - 0.5) / (plain.p - 0.5) < 0.3
    assert last.cautious_p == min(plain.p, last.p)


def test_the_contrast_lifts_the_start_of_pain_and_leaves_lasting_rest_as_rest():
    def last(steps, contrast):
        gathering = (Gathering(contrast=contrast), Gathering())
        fuse = TriggerRule(rule="evidence", threshold=0.5, gathering=gathering).fusion((1, 0), 0.5)
        return [fuse((p, None)) for p in steps][-1]

    contrast = Drift(centre=0, memory_steps=8)
    assert last([0.1] * 200, contrast) < 0.25
    assert last([0.3] * 8 + [0.7] * 3, contrast) > last([0.3] * 8 + [0.7] * 3, None) + 0.03
