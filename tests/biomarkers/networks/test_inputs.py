import mne
import numpy as np
import pytest

from bci.errors import InputError
from biomarkers.cohort.preprocessing import MEG
from biomarkers.measures.bands import Band
from biomarkers.measures.sources import Sphere
from biomarkers.networks.cycles import find_periods, pulse_rate_hz
from biomarkers.networks.inputs import Inputs
from biomarkers.networks.recipe import Recipe, bands_at, named_bands
from biomarkers.studies.connectivity import Sources

SHORT = MEG.model_copy(update={"segment_s": 6, "overlap_s": 3})


def cycling(rate_hz, periods=5):
    """Times, and a gain that is off for 25 s, then ramps up over 3 s and is on for 25 s."""
    times_s = np.arange(25 * periods * rate_hz) / rate_hz
    return times_s, ((times_s % 50 - 25) / 3).clip(0, 1)


@pytest.mark.parametrize(("rate_hz", "spikes"), [(30, 1), (40, 5), (130, 1)])
def test_tonic_and_burst_cycles_are_found_among_heartbeats_and_mains(rate_hz, spikes):
    times_s, gain = cycling(2400)
    after_s = times_s % (1 / rate_hz)
    pulses = sum(np.exp(-(((after_s - 0.002 * n) / 0.0005) ** 2)) for n in range(1, spikes + 1))
    trace = 30 * gain * pulses + 4 * (times_s % 0.9 < 0.02) + 0.5 * np.sin(100 * np.pi * times_s)
    trace += 100 + np.random.default_rng(0).normal(0, 0.3, len(trace))
    periods = find_periods(trace, 2400)
    assert [period.state for period in periods] == ["off", "on", "off", "on", "off"]
    expected = [(start + 5, start + 20) for start in range(0, 125, 25)]
    assert np.allclose([period[1:] for period in periods], expected, atol=2)  # within the ramp
    assert pulse_rate_hz(trace, 2400, periods) == pytest.approx(rate_hz, abs=0.05)


@pytest.mark.parametrize("size", [0, 1])
def test_a_channel_without_cycles_is_refused(size):
    with pytest.raises(InputError, match="no on and off cycles"):
        find_periods(np.random.default_rng(0).normal(0, size, 9000), 100)


def test_meg_graphs_show_the_brains_change_and_not_the_pulses(meg_info):
    times_s, gain = cycling(300)
    info = mne.pick_info(meg_info, range(0, 60, 10))
    data = np.random.default_rng(0).normal(size=(6, len(times_s)))
    pulses = gain * sum(np.sin(2 * np.pi * 37 * n * times_s) for n in (1, 2, 3))
    data += 5 * pulses
    data[2] += gain * np.sin(2 * np.pi * 10 * times_s)
    raw = mne.io.RawArray(1e-13 * data, info)
    back = mne.io.RawArray([pulses + 0.01 * data[0]], mne.create_info(["SCS"], 300))
    raw.add_channels([back], force_update_info=True)
    nodes, bands = tuple(info.ch_names), named_bands("gcn", [])
    recipe = Recipe(kind="gcn", preset=SHORT, bands=bands, channels=nodes, stimulation="scs")
    found = Inputs(recipe)(raw).arrays

    assert found["pulse_hz"] == pytest.approx(37, abs=0.05)
    assert set(found["blocks"]) == {1, 2, 3, 4}  # the baseline is not classified
    on, off = (found["x_full"][found["conditions"] == state].mean(0) for state in ("on", "off"))
    assert np.abs(off[:, :100].mean()) < 0.05
    change = (on - off)[:, :100]
    assert change[2, 9] > 1
    change[2, 7:12] = 0
    assert np.abs(change).max() < 0.4
    assert np.abs(on - off)[:, 100:].max() < 0.05


def test_source_nodes_have_a_place_on_the_head(meg_info):
    noise = np.random.default_rng(0).normal(0, 1e-13, (len(meg_info.ch_names), 3000))
    bands = named_bands("gcn", ["Alpha"])
    recipe = Recipe(kind="gcn", preset=SHORT, bands=bands, sources=Sources("sphere"))
    found = Inputs(recipe, Sphere())(mne.io.RawArray(noise, meg_info)).arrays
    assert found["x_alpha"].shape == (2, 10, 5 + 10)
    right, front, _ = dict(zip(found["nodes"], found["directions"], strict=True))["left frontal"]
    assert right < 0 < front


def test_the_full_band_shrinks_to_a_slow_file_and_gamma_is_left_out():
    bands = bands_at(named_bands("gcn", ["full", "gamma"]), 160, notices := [])
    assert bands == (Band("full", 1, 72),)
    assert len(notices) == 2
