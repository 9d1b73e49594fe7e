import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.pairing import pair_recordings
from bci.formats.read import read_recording
from bci.formats.xdf.saving import save_recording
from bci.signals import Marker, Recording, Signal

UNEVEN_S = np.cumsum(np.random.default_rng(0).uniform(8, 16, 45))


def eeg(markers_s=(), wall_clock_s=None):
    samples = np.random.default_rng(0).normal(0, 20, (30_000, 1)).astype(np.float32)
    signal = Signal("Amp", ("Cz",), 50, np.arange(30_000) / 50, samples)
    markers = tuple(Marker(time_s, "heat") for time_s in markers_s)
    return Recording("eeg", signal, None, markers, (), wall_clock_s)


def skin(markers_s=(), wall_clock_s=None, text="heat"):
    signal = Signal("Wrist", ("EDA",), 5, np.arange(3200) / 5, np.full((3200, 1), 4, np.float32))
    markers = tuple(Marker(time_s, text) for time_s in markers_s)
    return Recording("skin", None, signal, markers, (), wall_clock_s)


@pytest.mark.parametrize("text", ["heat", "5"])
def test_markers_give_the_offset_and_the_drift(text):
    theirs_s = (UNEVEN_S + 21.5) * 1.001 + np.random.default_rng(1).normal(0, 0.01, 45)
    paired, fit = pair_recordings(skin(np.delete(theirs_s, [0, 9]), text=text), eeg(UNEVEN_S[:-2]))
    assert (fit.method, fit.matched) == ("markers", 41)
    assert fit.drift_ppm == pytest.approx(-1000, abs=40)
    assert fit.residual_ms == pytest.approx(10, abs=4)
    assert paired.sc.times_s[0] == pytest.approx(-21.5, abs=0.02)


def test_markers_that_fit_in_several_ways_or_in_none_are_refused():
    even_s = np.arange(10, 500, 10.0)
    other_s = np.cumsum(np.random.default_rng(5).uniform(8, 16, 45))
    for ours_s, theirs_s in ((even_s, even_s[:30]), (UNEVEN_S, other_s), (UNEVEN_S, [])):
        with pytest.raises(InputError, match="cannot be aligned"):
            pair_recordings(eeg(ours_s), skin(theirs_s))
    assert "so regular" in pair_recordings(eeg(even_s), skin(even_s + 3))[0].warnings[0]


@pytest.mark.parametrize("wall_s", [1_750_000_000, 1_750_000_000 - 7200, 1_750_000_000 % 86_400])
def test_clocks_in_one_zone_in_two_and_without_a_date(wall_s):
    paired, fit = pair_recordings(eeg(wall_clock_s=1_750_000_012), skin([20], wall_s))
    assert (fit.method, fit.skin_starts_s) == ("clocks", pytest.approx(-12))
    assert paired.markers == (Marker(8, "heat"),)
    with pytest.raises(InputError, match="clocks do not"):
        pair_recordings(eeg(wall_clock_s=1_760_000_000), skin(wall_clock_s=1_750_000_000))


def test_the_command_writes_one_recording(cli, tmp_path):
    save_recording(tmp_path / "a.xdf", eeg(UNEVEN_S))
    save_recording(tmp_path / "b.xdf", skin(UNEVEN_S + 7))
    assert "starts 7.000 s before" in cli("pair", "a.xdf", "b.xdf").out
    assert cli("pair", "a.xdf", "b.xdf", "--out", "both.xdf", "--json").json["matched"] == 45
    both = read_recording(tmp_path / "both.xdf")
    assert (both.eeg.times_s[0], both.sc.times_s[0]) == pytest.approx((0, -7))
    assert "exists" in cli("pair", "a.xdf", "b.xdf", "--out", "both.xdf", status=2).err
