import numpy as np
import pytest

from bci.treatment.therapy import Wave
from console.app.plots.eeg import MOST_LANES, EegPanel
from console.app.plots.traces import EegTraces, masked

TIMES_S = np.arange(4000) / 500
ALPHA_UV = (1e5 + 20 * np.sin(2 * np.pi * 10 * TIMES_S))[:, None].astype(np.float32)


def drawn(samples_uv, times_s=TIMES_S, chunk=17):
    traces = EegTraces(1, 500)
    for first in range(0, len(times_s), chunk):
        traces.push(times_s[first : first + chunk], samples_uv[first : first + chunk])
    return traces.latest()[1]


def test_offset_and_mains_go_and_the_rhythm_stays_however_it_is_chunked():
    samples_uv = ALPHA_UV + np.float32(200 * np.cos(2 * np.pi * 50 * TIMES_S + 1))[:, None]
    assert np.abs(drawn(ALPHA_UV)).max() < 30
    assert drawn(samples_uv)[200:].std() == pytest.approx(20 / 2**0.5, rel=0.1)
    np.testing.assert_allclose(drawn(samples_uv), drawn(samples_uv, chunk=4000), atol=0.01)


def test_an_artefact_under_a_masked_wave_leaves_no_trace_even_afterwards():
    waves, active_uv = [Wave(2, 2.5, 4, 4.5)], ALPHA_UV.copy()
    active_uv[1250:2000:10] += 5000
    active, sham = (drawn(masked(TIMES_S, each, waves)) for each in (active_uv, ALPHA_UV))
    np.testing.assert_array_equal(active, sham)
    assert np.isfinite(active[-300:]).all()
    assert not np.allclose(drawn(active_uv)[460:], drawn(ALPHA_UV)[460:], atol=1)


def test_a_channel_comes_back_after_bad_values_and_a_gap_is_not_bridged():
    samples_uv = ALPHA_UV.copy()
    samples_uv[1000:1100], samples_uv[1500] = np.nan, np.inf
    assert np.nanmax(np.abs(drawn(samples_uv))) < 40
    assert np.isfinite(drawn(samples_uv)[-400:]).all()
    assert np.isnan(drawn(ALPHA_UV, TIMES_S + (TIMES_S > 4))).sum() == 1


def test_a_large_cap_keeps_its_decoded_channels_and_names_every_bad_one(qtbot):
    panel = EegPanel([f"E{n}" for n in range(63)] + ["Cz"], 500, ["Cz"])
    qtbot.addWidget(panel)
    panel.show_quality({"E60": "flat"})
    assert len(panel.names.lanes) == MOST_LANES
    assert panel.names.lanes[-1] == ("Cz", True)
    assert "flat: E60" in panel.summary.text()
