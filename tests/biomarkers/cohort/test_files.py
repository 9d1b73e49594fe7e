import socket
from datetime import UTC, datetime
from pathlib import Path

import mffpy
import mne
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from mffpy.bin_writer import BinWriter
from threadpoolctl import threadpool_info, threadpool_limits

from bci.errors import InputError
from biomarkers.cohort.preprocessing import MEG
from biomarkers.cohort.simulate import simulate_recording
from biomarkers.cohort.workers import Workers
from biomarkers.studies.spectra import BandPowers


def rows(count):
    return [(simulate_recording(n, duration_s=8), f"P{n}", "a") for n in range(count)]


def test_the_cache_follows_content_and_settings(cohort_of, quick, tmp_path):
    def cached(files, preset):
        cohort = cohort_of([(tmp_path / name, name, "a") for name in files])
        return [result.cached for result in cohort.measure(BandPowers(preset))]

    first = cohort_of(rows(2)).measure(BandPowers(quick))
    (tmp_path / "1_raw.fif").rename(tmp_path / "moved_raw.fif")
    files = ["0_raw.fif", "moved_raw.fif"]
    assert cached(files, quick) == [True, True]
    assert cached(files, quick.model_copy(update={"reference": "Cz"})) == [False, False]
    first[1].path.write_bytes(first[1].path.read_bytes()[:500])
    assert cached(files, quick) == [True, False]
    simulate_recording(9, duration_s=8).save(tmp_path / "0_raw.fif", overwrite=True)
    assert cached(files, quick) == [False, True]


def test_bad_files_are_reported_and_the_rest_go_on(cohort_of, quick, tmp_path):
    (tmp_path / "junk.edf").write_text("junk")
    short = simulate_recording(5, duration_s=2)
    cohort = cohort_of([*rows(1), (tmp_path / "junk.edf", "P8", "a"), (short, "P9", "a")])
    assert len(cohort.measure(BandPowers(quick))) == 1
    assert cohort.files_table()["status"].tolist() == ["done", "failed", "failed"]
    assert "junk.edf" in cohort.all_notices()[0]
    assert "lasts 2 s" in cohort.all_notices()[1]


def test_one_recording_under_two_names_is_noticed(cohort_of, quick, tmp_path):
    cohort_of(rows(1))
    (tmp_path / "copy_raw.fif").write_bytes((tmp_path / "0_raw.fif").read_bytes())
    cohort = cohort_of([(tmp_path / "0_raw.fif", "A", "a"), (tmp_path / "copy_raw.fif", "B", "b")])
    cohort.measure(BandPowers(quick))
    assert "listed for A, B" in cohort.all_notices()[0]


def test_a_missing_channel_is_named_before_any_work(cohort_of, tmp_path):
    cohort = cohort_of([(simulate_recording(0, 0, 5, channels=["C3", "Fp2"]), "P1", "a")])
    with pytest.raises(InputError, match=r"no channel Fp1\. It has: C3, Fp2"):
        cohort.require_channels(["Fp1", "Fp2"], "")
    assert not (tmp_path / "cache").exists()


def test_a_job_has_one_thread_so_that_its_sums_do_not_depend_on_the_cores():
    with threadpool_limits(2):
        (pools,) = Workers().map("", lambda _: threadpool_info(), [None])
    assert {pool["num_threads"] for pool in pools} == {1}


def test_a_dask_cluster_gives_the_same_result(cohort_of, quick):
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        cohort = cohort_of(rows(2), Workers(scheduler=cluster.scheduler_address))
        results = cohort.measure(BandPowers(quick))
        assert cluster.workers[0].state.executed_count == 4  # two headers and two files
    here = BandPowers(quick)(simulate_recording(1, duration_s=8))
    np.testing.assert_allclose(results[1]["power"], here.arrays["power"], rtol=1e-3)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("biomarkers.cohort.workers.CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Workers(scheduler=address).map("", abs, [1])


def test_an_egi_folder(cohort_of, quick, tmp_path):
    samples = BinWriter(250)
    samples.add_block(np.random.default_rng(0).normal(0, 10, (129, 1250)).astype(np.float32))
    writer = mffpy.Writer(str(tmp_path / "net.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2024, 1, 1, 0, 0, 0, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 128 1.0")
    writer.addbin(samples)
    writer.write()
    (result,) = cohort_of([(tmp_path / "net.mff", "P1", "a")]).measure(BandPowers(quick))
    assert result.log.reference == "E57+E100"
    assert result["power"].shape == (1, 127, 6)


def test_meg_is_in_femtotesla_and_never_mixed_with_eeg(cohort_of, meg_info):
    noise = np.random.default_rng(0).normal(0, 1e-13, (meg_info["nchan"], 9300))
    meg = mne.io.RawArray(noise, meg_info)
    meg[3] = 0
    meg.rename_channels(lambda name: f"{name[:5]}-4408")
    (result,) = cohort_of([(meg, "P1", "a")]).measure(BandPowers(MEG))
    assert result.log.bad_channels == [meg.ch_names[3][:5]]
    assert np.median(result["density"][:, 20:100]) == pytest.approx(100**2 / 150, rel=0.1)
    with pytest.raises(InputError, match="mix kinds of sensor"):
        cohort_of([(meg, "P1", "a"), *rows(1)])


def test_implausible_amplitudes_are_refused_with_the_unit_to_give(cli, no_pixels):
    raw = simulate_recording(0, duration_s=5)
    expected = raw.get_data("Cz").std() * 1e6
    raw.apply_function(lambda volts: volts * 1e6).save("a_raw.fif")
    Path("m.csv").write_text("file,subject,group\na_raw.fif,P1,a\n")
    command = ["biomarkers", "spectra", "m.csv", "--segment-s", 4, "--no-ica", "--jobs", 1]
    assert "--eeg-unit uV" in cli(*command, status=2).err
    found = cli(*command, "--eeg-unit", "uV", "--reference", "recorded", "--json").json
    power = pd.read_csv(found["tables"]["power"]).query("channel == 'Cz'")["absolute"].sum()
    assert power**0.5 == pytest.approx(expected, rel=0.3)
