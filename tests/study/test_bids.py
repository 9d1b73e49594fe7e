import gzip
from pathlib import Path

import numpy as np
import pytest

from bci.formats.read import read_recording
from bci.formats.tables import read_table
from bci.formats.xdf.saving import save_recording
from bci.signals import Marker, Recording, Signal
from study.allocation import allocate, unblind
from study.bids_events import event_rows
from study.outcomes import Key, enter

mne_bids = pytest.importorskip("mne_bids")


def test_signals_events_and_outcomes_come_back(cli, study):
    source = study.run("P01")
    enter(study.folder, {Key("P01", 1, "before", "nprs"): 7}, "typed")
    (name,) = cli("export", "--out", "bids", "--json").json["recordings"]
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(Path("bids", name)), verbose=0)
    assert np.allclose(raw.get_data().T * 1e6, read_recording(source).eeg.samples, atol=1e-4)
    events = [(a["description"], a["onset"], a["duration"]) for a in raw.annotations]
    assert {("pain", 4, 4), ("therapy", 6, 6), ("train", 7.5, 0.98), ("'=1+1 <b>", 22, 0)} <= set(
        events
    )
    back, original = read_recording(Path("bids", name)), read_recording(source)
    start_s = original.eeg.times_s[0]
    assert [(m.text, m.time_s) for m in back.markers] == [
        (m.text.replace("\t", " "), pytest.approx(m.time_s - start_s, abs=1e-3))
        for m in original.markers
    ]
    assert (back.sc.samples == original.sc.samples).all()
    (physio,) = Path("bids").rglob("*_physio.tsv.gz")
    values = np.array(gzip.decompress(physio.read_bytes()).split(), float)
    assert np.allclose(values, np.linspace(5, 6, 200, endpoint=False))
    outcomes = read_table("bids/phenotype/outcomes.tsv")
    assert outcomes.numbers("visit1_before_nprs").tolist() == [7]
    assert "simulated" in Path("bids/dataset_description.json").read_text("utf-8")
    assert "not empty" in cli("export", "--out", "bids", status=2).err


def test_blinded_runs_stay_out(cli, study):
    allocate(study.folder, ["P01"], seed=0, duration_s=40)
    study.run("P01")
    hidden = study.run("P01")
    done = cli("export", "--out", "blind", "--json").json
    assert len(done["recordings"]) == 1 and hidden.name in done["left_out"][0]
    assert "nothing to export" in cli("export", hidden, "--out", "one", status=2).err
    assert not Path("one").exists()
    unblind(study.folder, "the monitor", "done")
    assert len(cli("export", "--out", "open", "--json").json["recordings"]) == 2


def test_events_keep_their_samples_after_a_gap():
    times_s = np.delete(np.arange(1000) / 100, slice(200, 400))
    eeg = Signal("EEG", ("Cz",), 100, times_s, np.zeros((800, 1), np.float32))
    rows = event_rows(Recording("", eeg, markers=(Marker(5, "a"), Marker(50, "late"))), None)
    assert [row[:4] for row in rows] == [(2, 0, "BAD_gap", 200), (3, 0, "a", 300)]


def test_without_the_extra(cli, monkeypatch):
    monkeypatch.setattr("console.commands.export.find_spec", lambda name: None)
    assert ".[bids]" in cli("export", "--out", "bids", status=2).err


@pytest.mark.parametrize("lost", [0, 200])
def test_an_export_reads_back(cli, tmp_path, lost):
    rng = np.random.default_rng(0)
    times_s = np.delete(np.arange(2000) / 100, slice(600, 600 + lost))
    eeg = Signal("EEG", ("Cz",), 100, times_s, rng.normal(0, 20, (len(times_s), 1)).astype("f4"))
    sc = Signal("EDA", ("EDA",), 5, np.arange(100) / 5, rng.uniform(4, 5, (100, 1)).astype("f4"))
    cues = ((1, "pain"), (5, "end"), (5.5, "rest"), (9, "end"), (12, "=note", 1.5))
    source = Recording("", eeg, sc, tuple(Marker(*cue) for cue in cues))
    save_recording(tmp_path / "sub-A_ses-1_task-run_run-01_eeg.xdf", source)
    (name,) = cli("export", *tmp_path.glob("*.xdf"), "--out", "bids", "--json").json["recordings"]
    back = read_recording(Path("bids", name))
    np.testing.assert_allclose(back.eeg.samples, eeg.samples, atol=1e-4)
    np.testing.assert_allclose(back.eeg.times_s, times_s, atol=1e-4)
    assert list(back.markers) == [pytest.approx(marker, abs=1e-4) for marker in source.markers]
    kept = np.isin(sc.times_s.round(2), times_s.round(2))
    np.testing.assert_allclose(back.sc.times_s, sc.times_s[kept], atol=1e-4)
    np.testing.assert_allclose(back.sc.samples, sc.samples[kept], atol=1e-4)
