import numpy as np
import pytest

from bci.errors import InputError
from biomarkers.cohort.preprocessing import ODDBALL, RESTING
from biomarkers.cohort.simulate import CHANNELS, simulate_recording
from biomarkers.inference import clusters
from biomarkers.studies.connectivity import Request, study_sensors
from biomarkers.studies.oddball import study_oddball
from biomarkers.studies.severity import cooks_outliers
from biomarkers.studies.spectra import study_spectra


def test_files_may_differ_in_rate_and_montage(cohort_of, quick):
    slow = simulate_recording(0, duration_s=8, channels=CHANNELS[2:]).resample(128)
    cohort = cohort_of([(slow, "P1", "a"), (simulate_recording(1, duration_s=8), "P2", "a")])
    power = study_spectra(cohort, quick).tables["power"]
    assert power.groupby("subject")["band"].nunique().tolist() == [5, 6]
    shares = power.query("band != 'gamma'").groupby(["subject", "channel"])["relative"].sum()
    assert shares.to_numpy() == pytest.approx(1)
    notices = " ".join(cohort.all_notices())
    assert "share 17 channels" in notices
    assert "Left out gamma (30-75 Hz): the Nyquist frequency is 64 Hz" in notices


def test_markers_come_from_an_events_table_and_missing_ones_are_listed(cohort_of, tmp_path):
    (tmp_path / "0_raw_events.csv").write_text("onset,trial_type\n1,often\n2.5,rare\n")
    cohort = cohort_of([(simulate_recording(0, duration_s=5), "P1", "a")], with_markers=True)
    with pytest.raises(InputError, match=r"no marker 1, 2\. It has: often, rare"):
        study_oddball(cohort, ODDBALL, ("1", "2"), (), 0.3)


def test_cooks_distance_takes_those_who_sway_the_line():
    x = np.linspace(-1, 1, 20)
    y = 3 * x + np.random.default_rng(0).normal(0, 0.01, 20)
    y[[0, 2, 19]] += 5, -5, 5
    assert np.flatnonzero(cooks_outliers(x, y)).tolist() == [0, 2, 19]


def test_closing_the_eyes_raises_occipital_alpha(cohort_of, shared_data):
    files = [shared_data / "eegmmidb" / f"S001{run}.edf" for run in ("R01", "R02")]
    cohort = cohort_of([(files[0], "S001", "open"), (files[1], "S001", "closed")])
    alpha = study_spectra(cohort, RESTING).occipital_alpha
    assert alpha["closed"] > 5 * alpha["open"]


def test_real_deviants_peak_near_390_ms(cohort_of, shared_data):
    rows = [(file, "P1", "a") for file in sorted((shared_data / "oddball").glob("*.csv"))[:3]]
    cohort = cohort_of(rows, with_markers=True)
    found = study_oddball(cohort, ODDBALL, ("1", "2"), (), 0.3, window_ms=(350, 430))
    assert found.site == ("TP9", "TP10")
    assert found.latency_ms == pytest.approx(390, abs=20)
    assert 0.5 < found.amplitude < 2


def test_xdf_with_large_offsets(cohort_of, quick, shared_data):
    file = min((shared_data / "xdf" / "bci-essentials").glob("*.xdf"))
    power = study_spectra(cohort_of([(file, "P1", "a")]), quick).tables["power"]
    assert 0.5 < power.query("channel == 'Cz' and band == 'beta'")["absolute"].item() < 100


def test_unequal_lengths_make_no_difference_in_connectivity(cohort_of, quick, monkeypatch):
    monkeypatch.setattr(clusters, "SHUFFLES", 19)
    raws = [simulate_recording(n, 0, (12, 48)[n % 2], 64, CHANNELS[3:17:4]) for n in range(10)]
    raws[0].annotations.append(1, 1, "BAD")
    cohort = cohort_of([(raw, f"P{n}", ("short", "long")[n % 2]) for n, raw in enumerate(raws)])
    found = study_sensors(cohort, Request(quick, 0.5))
    assert "first 8 s" in found.basis
    assert "0_raw.fif limits every file to 8 s" in cohort.notices[-1]
    assert found.tables["anova"].query("measure == 'strength'")["p_fdr"].min() > 0.05
    means = found.tables["graphs"].groupby("group")["strength"].mean()
    assert means["short"] == pytest.approx(means["long"], rel=0.1)
    assert "first 20 s" in study_sensors(cohort, Request(quick, 0.5, length_s=20)).basis
    assert {entry.group for entry in cohort.failed} == {"short"}
