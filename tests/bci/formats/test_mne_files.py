import edfio
import mne
import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings


@pytest.fixture
def raw(eeg_uv):
    info = mne.create_info(["C3..", "CZ", "EEG C4-REF"], 250, "eeg")
    raw = mne.io.RawArray(eeg_uv.T / 1e6, info, verbose="error")
    return raw.set_annotations(mne.Annotations([1, 5], [2, 0], ["pain", "rest"]))


def save(raw, path):
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
def test_every_format_gives_the_same_recording(raw, eeg_uv, tmp_path, capfd, suffix):
    live_names = Settings.model_validate({"eeg": {"stream": "Amp"}, "sc": {"stream": "Wrist"}})
    recording = read_recording(save(raw, tmp_path / f"run{suffix}"), live_names)
    assert (recording.eeg.channels, recording.eeg.rate_hz) == (("C3", "Cz", "C4"), 250)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, atol=0.01)
    assert recording.eeg.times_s[250] == 1
    assert recording.markers == ((1, "pain", 2), (5, "rest", 0))
    assert recording.warnings == ()
    assert capfd.readouterr().out == ""  # --json needs standard output to itself


def test_markers_count_from_the_first_sample_of_a_cropped_file(raw, tmp_path):
    line = np.zeros((1, 2000))
    line[0, 1500:1510] = 3
    info = mne.create_info(["STI 014"], 250, "stim")
    raw.add_channels([mne.io.RawArray(line, info, verbose="error")]).crop(4)
    recording = read_recording(save(raw, tmp_path / "run.fif"))
    assert recording.markers == ((1, "rest", 0), (2, "3", 0))
    assert len(recording.eeg.channels) == 3


@pytest.mark.parametrize(("unit", "level"), [("uS", 4), ("kOhm", 250), ("", 4)])
def test_edf_channels_keep_their_own_rates_and_units(eeg_uv, tmp_path, unit, level):
    signals = [
        edfio.EdfSignal(
            np.linspace(level, level + 0.01, 40), 5, label="EDA", physical_dimension=unit
        ),
        edfio.EdfSignal(eeg_uv[:, 0] / 1e3, 250, label="Cz", physical_dimension="mV"),
        edfio.EdfSignal(np.linspace(90, 99, 4000), 500, label="Pulse"),
    ]
    edfio.Edf(signals).write(tmp_path / "RUN.EDF")
    recording = read_recording(tmp_path / "RUN.EDF")
    assert (recording.eeg.rate_hz, recording.sc.rate_hz) == (250, 5)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :1], atol=0.01)
    np.testing.assert_allclose(recording.sc.samples, 4, atol=0.02)


def test_a_cut_edf_opens_with_a_warning(raw, tmp_path):
    path = save(raw, tmp_path / "run.edf")
    path.write_bytes(path.read_bytes()[:-2000])
    recording = read_recording(path)
    assert len(recording.eeg.times_s) == 1500
    assert "file size" in recording.warnings[0]


def test_a_companion_file_leads_to_its_header(raw, tmp_path):
    save(raw, tmp_path / "run.vhdr")
    assert len(read_recording(tmp_path / "run.eeg").markers) == 2
    (tmp_path / "run.eeg").unlink()
    with pytest.raises(InputError, match=r"run\.eeg"):
        read_recording(tmp_path / "run.vhdr")


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".csv", ".pdf", ""])
def test_a_file_that_is_no_recording_is_refused(tmp_path, suffix):
    path = tmp_path / f"notes{suffix}"
    for content in (b"", b"Dear diary\n", np.random.default_rng(0).bytes(5000)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="notes"):
            read_recording(path)


def test_real_edf_and_brainvision(shared_data):
    path = shared_data / "eegmmidb" / "S001R03.edf"
    recording = read_recording(path, channels=["CPz"])
    expected = mne.io.read_raw(path, verbose="error").get_data("Cpz.", units="uV")
    np.testing.assert_allclose(recording.eeg.samples, expected.T, atol=1e-4)
    assert recording.markers[1] == pytest.approx((4.2, "T2", 4.1))

    skin = read_recording(shared_data / "skin_conductance" / "ECue16_SCR.vhdr")
    assert skin.eeg is None
    assert (skin.sc.samples.min(), skin.sc.samples.max()) == pytest.approx((1.2, 3.3), abs=0.1)
