import mne
import numpy as np

from bci.settings import Settings
from biomarkers.cohort.recordings import brain_channels, directions, markers, open_raw


def test_names_types_positions_and_markers(tmp_path):
    names = ["Cz..", "EEG FP1-REF", "T3", "VEOG", "Spare", "STI"]
    samples = np.zeros((6, 500))
    samples[-1, 200:210] = 7
    info = mne.create_info(names, 100, ["eeg"] * 5 + ["stim"])
    raw = mne.io.RawArray(samples, info, first_samp=300)
    raw.set_annotations(mne.Annotations(1, 0, "Stimulus/S  2")).save(tmp_path / "a_raw.fif")
    raw = open_raw(tmp_path / "a_raw.fif", Settings(), [])
    assert brain_channels(raw) == ["Cz", "Fp1", "T7"]
    assert raw.get_channel_types("VEOG") == ["eog"]
    assert raw.get_channel_types("Spare") == ["misc"]
    assert np.abs(directions(raw.info, ["T7", "Fp1", "Cz"])).argmax(axis=1).tolist() == [0, 1, 2]
    assert [marker[:2] for marker in markers(raw)] == [(1, "2"), (2, "7")]


def test_the_eog_stays_where_the_unit_is_stated(tmp_path):
    samples = np.random.default_rng(0).normal(0, 20, (3, 500))
    info = mne.create_info(["Cz", "Pz", "VEOG"], 100, ["eeg", "eeg", "eog"])
    mne.io.RawArray(samples, info).save(tmp_path / "a_raw.fif")
    raw = open_raw(tmp_path / "a_raw.fif", Settings(eeg={"unit": "uV"}), [])
    assert raw.get_channel_types() == ["eeg", "eeg", "eog"]
    np.testing.assert_allclose(raw.get_data("eeg"), 1e-6 * samples[:2], rtol=1e-5)
