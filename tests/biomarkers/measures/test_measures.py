import networkx as nx
import numpy as np
import pytest

from biomarkers.measures.bands import BETA, GAMMA, SIX_BANDS, THETA, analytic
from biomarkers.measures.coupling import modulation_index, pli_across_windows, pli_within_epochs
from biomarkers.measures.epochs import P300_MS, p300
from biomarkers.measures.frontal import COUPLINGS, FEATURES, frontal_features, remove_baseline
from biomarkers.measures.graphs import node_measures, strongest_edges
from biomarkers.measures.lobes import sum_by_lobe
from biomarkers.measures.spectra import band_power, fit_aperiodic, peak_alpha_hz, welch

RATE_HZ = 200
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, len(TIMES_S)))


def test_a_sine_has_its_power_in_its_band_and_its_peak():
    hz, density = welch(4 * np.sin(2 * np.pi * 9 * TIMES_S) + 0.01 * noise(), RATE_HZ)
    np.testing.assert_allclose(band_power(hz, density, SIX_BANDS), [0, 0, 8, 0, 0, 0], atol=0.01)
    assert peak_alpha_hz(hz, density) == 9
    assert np.isnan(peak_alpha_hz(hz, 1 / (1 + hz)))


def test_a_lag_counts_and_volume_conduction_does_not():
    theta = 10 * analytic(noise(), RATE_HZ, THETA)
    data = np.array([theta.real, theta.imag, theta.real]) + 0.3 * noise(4)[1:]
    across = pli_across_windows(data[None], RATE_HZ, [THETA, BETA])
    within = pli_within_epochs(analytic(data, RATE_HZ, THETA)[None])[0]
    for matrix in (across["pli"][0], across["wpli"][0], within):
        assert matrix[0, 1] == matrix[1, 0] > 0.9
        assert matrix[0, 2] < 0.25
    assert across["wpli"][1].max() < 0.25


def test_the_modulation_index_has_its_known_value_and_a_direction():
    phase = np.exp(2j * np.pi * 6.07 * TIMES_S)
    slow = np.array([phase, analytic(noise(), RATE_HZ, THETA)])
    fast = np.array([np.ones(len(phase)), 1 + phase.real]) + 0j
    index = modulation_index(slow[None], fast[None])
    # The divergence of 1 + cos from flat is 1 - ln 2.
    assert index[0, 1] == pytest.approx((1 - np.log(2)) / np.log(18), rel=0.03)
    assert index[0, 0] == pytest.approx(0, abs=1e-9)
    assert index[1, 1] < 0.002


def test_graph_measures_agree_with_networkx():
    matrix = noise(16)[:, :16]
    graph = nx.from_numpy_array(strongest_edges(matrix, 0.3))
    assert graph.number_of_edges() == 36
    degree, _, clustering, local, whole = node_measures(matrix, 0.3).mean(axis=0)
    expected = nx.average_clustering(graph), nx.local_efficiency(graph), nx.global_efficiency(graph)
    assert (degree, clustering, local, whole) == pytest.approx((0.3, *expected))


def test_each_edge_is_summed_once():
    names, sums, means = sum_by_lobe(np.full((4, 4), 0.5), ["b", "a", "b", "b"])
    assert (names, sums.tolist()) == (["a", "b"], [[0, 1.5], [1.5, 1.5]])
    np.testing.assert_equal(means, [[np.nan, 0.5], [0.5, 0.5]])


def test_the_baseline_goes_and_the_rhythm_stays():
    rhythm = np.sin(2 * np.pi * 10 * TIMES_S[:1000])
    assert np.abs(remove_baseline(rhythm + 20 + 3 * TIMES_S[:1000]) - rhythm).mean() < 0.2


def test_frontal_asymmetries_are_right_over_left():
    left = noise()[:3000]
    gamma = analytic(noise(2)[1, :3000], RATE_HZ, GAMMA).real
    theta = np.sin(2 * np.pi * 6 * TIMES_S[:3000])
    doubled = frontal_features(np.array([[left, 2 * left]]), RATE_HZ, [])
    assert sorted(doubled) == sorted(FEATURES + COUPLINGS)
    assert len(FEATURES) == 20
    assert doubled["beta_asymmetry"] == pytest.approx(np.log(2), abs=0.01)
    notices = []
    coupled = frontal_features(np.array([[left, 3 * theta + (1 + theta) * gamma]]), 170, notices)
    assert coupled["theta_low_gamma_pac_asymmetry"] > 2
    assert coupled["theta_low_gamma_pac_fp2"] > 5 * coupled["theta_low_gamma_pac_fp1"]
    assert len(coupled) == 16 + 8
    assert "high_gamma" in notices[0]


def test_a_steeper_slope_is_not_taken_for_a_rhythm():
    hz = np.arange(0.5, 60, 0.25)
    bump = 10 ** (0.6 * np.exp(-((hz - 6) ** 2) / 2))
    steep, rhythmic = 100 / hz**2, 10 / hz * bump
    lines = fit_aperiodic(hz, steep), fit_aperiodic(hz, rhythmic)
    assert [line[:2] for line in lines] == [pytest.approx(x, abs=0.05) for x in ((2, 2), (1, 1))]
    assert lines[0].above(hz, steep, THETA) == pytest.approx(0, abs=0.01)
    assert lines[1].above(hz, rhythmic, THETA) == pytest.approx(0.36, abs=0.04)


def test_the_p300_of_noise_is_about_zero():
    times_ms = np.arange(-200.0, 800, 4)
    amplitudes = [p300(times_ms, 2 * row[:250], P300_MS)[0] for row in noise(50)]
    assert np.mean(amplitudes) == pytest.approx(0, abs=0.1)
