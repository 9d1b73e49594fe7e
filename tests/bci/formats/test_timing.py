import numpy as np
import pytest

from bci.formats.timing import BLOCK, find_gaps, settle

RATE_HZ = 250


def taken_s(seconds=60):
    return 1000 + np.arange(seconds * RATE_HZ) / RATE_HZ


def on_arrival(times_s, burst=40, backdated=False):
    """Bluetooth bursts, each up to 0.2 s late and stamped when it arrives."""
    bursts = times_s[: len(times_s) // burst * burst].reshape(-1, burst)
    late_s = np.random.default_rng(0).exponential(0.03, len(bursts)).clip(max=0.2)
    arrivals_s = np.maximum.accumulate(bursts[:, -1] + late_s)[:, None]
    return (arrivals_s - backdated * np.arange(burst)[::-1] / RATE_HZ).ravel()


def settled(times_s, stated_hz):
    times_s, _, rate_hz, notes = settle(times_s.copy(), times_s, stated_hz)
    return times_s, rate_hz, notes


def test_steady_stamps_stay_as_they_are_and_show_their_gap():
    stamps_s = np.delete(taken_s(), np.s_[5000:5075])
    times_s, rate_hz, notes = settled(stamps_s, RATE_HZ)
    assert (times_s == stamps_s).all()
    assert (rate_hz, notes) == (RATE_HZ, [])
    (gap,) = find_gaps(times_s, rate_hz, 0.1)
    assert gap == pytest.approx((1019.996, 0.304))


@pytest.mark.parametrize("stated_hz", [0, 100, RATE_HZ, 500])
@pytest.mark.parametrize("backdated", [False, True])
def test_bursts_make_no_gaps_and_do_not_hide_the_rate(stated_hz, backdated):
    truth_s = taken_s(2 * BLOCK // RATE_HZ)
    stamps_s = on_arrival(truth_s, backdated=backdated)
    assert find_gaps(stamps_s, RATE_HZ, 0.1)
    times_s, rate_hz, notes = settled(stamps_s, stated_hz)
    assert rate_hz == RATE_HZ
    assert bool(notes) == (stated_hz in (100, 500))
    assert not find_gaps(times_s, rate_hz, 0.1)
    assert (np.diff(times_s) > 0).all()
    assert np.abs(times_s - truth_s[: len(times_s)]).mean() < 0.01


def test_a_true_loss_among_bursts_stays_a_gap():
    stamps_s = on_arrival(np.delete(taken_s(), np.s_[4000:4120]))
    times_s, rate_hz, _ = settled(stamps_s, RATE_HZ)
    (gap,) = find_gaps(times_s, rate_hz, 0.1)
    assert gap.length_s == pytest.approx(0.48, abs=0.05)


@pytest.mark.parametrize("stated_hz", [0, RATE_HZ])
def test_dropped_packets_do_not_lower_the_rate(stated_hz):
    packets = taken_s().reshape(-1, 12)
    stamps_s = packets[np.random.default_rng(0).random(len(packets)) > 0.1].ravel()
    assert settled(stamps_s, stated_hz)[1] == RATE_HZ


def test_a_clock_set_back_does_not_drag_earlier_samples_along():
    stamps_s = np.concatenate([taken_s(), taken_s() - 500])
    times_s, rate_hz, _ = settled(stamps_s, RATE_HZ)
    assert times_s == pytest.approx(stamps_s, abs=1e-9)
    assert find_gaps(times_s, rate_hz, 0.1)[0].length_s < -500


def test_samples_without_a_time_are_left_out():
    stamps_s = taken_s()
    stamps_s[[3, 9]] = np.nan, np.inf
    times_s, _, notes = settled(stamps_s, RATE_HZ)
    assert len(times_s) == len(stamps_s) - 2
    assert notes[0].startswith("2 samples")
