import gzip
import json

import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.opening import companions
from bci.formats.raw import open_raw
from bci.formats.read import read_recording
from bci.settings import Settings

RUN = "sub-07_task-laser_run-2"


@pytest.fixture
def eeg(make_raw, save, tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    raw = make_raw(labels=["C3", "Cz", "M1"])
    return save(raw, tmp_path / "sub-07" / "eeg" / f"{RUN}_eeg.edf")


def write_physio(folder, rows, run=RUN, **sidecar):
    path = folder / f"{run}_recording-skin_physio.tsv.gz"
    path.write_bytes(gzip.compress("\n".join(rows).encode()))
    path.with_name(f"{run}_recording-skin_physio.json").write_text(json.dumps(sidecar))
    return path


def test_a_file_brings_what_it_inherits(eeg, tmp_path):
    general = {"SamplingFrequency": 4, "StartTime": 0, "Columns": ["pulse", "scr"]}
    (tmp_path / "task-laser_physio.json").write_text(json.dumps(general | {"scr": {"Units": "nS"}}))
    (tmp_path / "task-laser_events.tsv").write_text("onset\tduration\ttrial_type\n2\t0.5\tlaser\n")
    (tmp_path / "task-rest_events.tsv").write_text("onset\ttrial_type\n1\tother\n")
    (tmp_path / "sub-07" / "sub-07_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC3\tEEG\tV\tgood\nCz\tEEG\tV\tbad\nM1\tMISC\tV\tn/a\n"
    )
    physio = write_physio(eeg.parent, ["n/a\tn/a"] + ["70\t3000"] * 39, StartTime=-1.5)
    write_physio(eeg.parent, ["70\t9000"] * 40, run="sub-07_task-laser_run-1")

    recording, alone = read_recording(eeg), read_recording(physio)
    assert (recording.eeg.channels, recording.eeg.bad) == (("C3", "Cz"), ("Cz",))
    assert "marked as bad: Cz" in " ".join(recording.warnings)
    for each in (recording, alone):
        assert each.markers == ((2, "laser", 0.5),)
        assert (each.sc.rate_hz, each.sc.times_s[0], each.sc.samples[0, 0]) == (4, -1.25, 3)
    assert len(companions(eeg)) == 5

    raw = open_raw(eeg, Settings(), [])
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eeg", "eeg", "misc"], ["Cz"])
    assert (raw.annotations.description.tolist(), raw.preload) == (["laser"], False)


def test_a_channels_table_names_the_skin_and_mends_a_unit(eeg_uv, make_raw, save, tmp_path):
    eeg_uv[:, :2] /= 1000
    eeg_uv[:, 2] = np.linspace(4, 5, 2000)
    path = save(make_raw(labels=["C3", "Cz", "AUX1"]), tmp_path / f"{RUN}_eeg.set")
    (tmp_path / f"{RUN}_channels.tsv").write_text(
        "name\ttype\tunits\nC3\tEEG\tmV\nCz\tEEG\tmV\nAUX1\tGSR\tµS\n", "utf-8"
    )
    recording = read_recording(path)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :2] * 1000, rtol=1e-4)
    np.testing.assert_allclose(recording.sc.samples, eeg_uv[:, 2:], rtol=1e-4)
    volts = open_raw(path, Settings(), []).get_data("eeg")
    np.testing.assert_allclose(volts.T, eeg_uv[:, :2] / 1000, rtol=1e-4)


def test_physio_beside_an_xdf_file_counts_from_its_first_sample(make_xdf, tmp_path):
    path = make_xdf({}).rename(tmp_path / f"{RUN}_eeg.xdf")
    write_physio(tmp_path, ["5"] * 30, SamplingFrequency=5, StartTime=1, Columns=["eda"])
    assert read_recording(path).sc.times_s[0] == 101


def test_a_physio_file_that_its_sidecar_does_not_fit(eeg):
    physio = write_physio(eeg.parent, ["1\t2\t3"], SamplingFrequency=5, Columns=["eda", "ecg"])
    with pytest.raises(InputError, match="3 columns of numbers, but its sidecar names 2"):
        read_recording(physio)
    assert "physio file was left out" in read_recording(eeg).warnings[0]
    next(eeg.parent.glob("*.json")).unlink()
    with pytest.raises(InputError, match=r"needs its sidecar .*_physio\.json"):
        read_recording(physio)


@pytest.mark.parametrize(
    ("table", "texts", "warning"),
    [
        ("marker,onset,type\n7,1,hot\n8,2,cold\n9,3,hot", "hot cold hot", None),
        ("onset,trial_type,value\n1,stimulus,32\n2,stimulus,64.0", "32 64", "not from trial_type"),
        ("onset,trial_type,value\n1,heat,45\n2,heat,48", "heat heat", "not from value"),
        ("onset,trial_type\n1,n/a\nn/a,lost\n2,heat", "heat", "left out (2)"),
        ("onset (ms),Reiz\n1000,warm\n2000,kalt", "warm kalt", None),
        ("onset,event,Reiz\n1,e1,hot\n2,e2,cold\n3,e3,hot", "hot cold hot", "not from event"),
        ("onset,duration\n1,2", "event", "does not name"),
        ("onset,label\n1,heat\n1,heat", "heat", "counted once"),
    ],
)
def test_the_column_that_names_the_events(eeg, table, texts, warning):
    eeg.with_name(f"{RUN}_events.csv").write_text(table)
    recording = read_recording(eeg)
    assert [marker.text for marker in recording.markers] == texts.split()
    assert recording.markers[0].time_s in (1, 2)
    assert warning in recording.warnings[0] if warning else not recording.warnings


def test_the_user_can_name_the_column(eeg):
    eeg.with_name(f"{RUN}_events.csv").write_text("onset,trial_type,rating\n1,heat,6\n2,heat,3")
    named = Settings.model_validate({"markers": {"stream": "Rating"}})
    assert [marker.text for marker in read_recording(eeg, named).markers] == ["6", "3"]


def test_real_heat_pain(shared_data):
    path = min((shared_data / "heat_pain").glob("sub-01/ses-01/beh/*_physio.tsv.gz"))
    recording = read_recording(path)
    assert (recording.sc.rate_hz, recording.warnings) == (10, ())
    assert recording.markers[0] == (14.956, "heat", 1)
