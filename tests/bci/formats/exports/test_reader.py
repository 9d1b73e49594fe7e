import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings


def write_muse(path, eeg_uv, header="timestamps,TP9,AF7,Right AUX,Marker0", time_factor=1):
    rows = [
        f"{time_factor * (1.5e9 + i / 256):.3f},{a:.3f},{b:.3f},{c:.3f},{2 * (i == 256)}"
        for i, (a, b, c) in enumerate(eeg_uv)
    ]
    path.write_text("\n".join([header, *rows]))
    return path


def test_muse_lsl(tmp_path, eeg_uv):
    recording = read_recording(write_muse(tmp_path / "muse.csv", eeg_uv))
    assert (recording.eeg.channels, recording.eeg.rate_hz) == (("TP9", "AF7"), 256)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :2], atol=1e-3)
    assert recording.markers == ((recording.eeg.times_s[256], "2", 0),)


def test_columns_under_a_labs_own_names_are_eeg_by_their_size(tmp_path, eeg_uv):
    path, head = tmp_path / "own.csv", "time,left,right,middle,Marker0"
    recording = read_recording(write_muse(path, eeg_uv, head))
    assert recording.eeg.channels == ("left", "right", "middle")
    assert "taken as EEG" in recording.warnings[-1]
    with pytest.raises(InputError, match="holds no EEG"):
        read_recording(write_muse(path, eeg_uv / 1000, head))


@pytest.mark.parametrize(
    ("third", "settings", "expected"),
    [
        ("GSR", {}, None),
        ("GSR", {"decoding": {"channels": ["Left", "right"]}}, ("left", "right")),
        ("GSR", {"eeg": {"montage": ["C3", "C4"]}}, ("C3", "C4")),
        ("Cz", {"decoding": {"channels": ["Cz", "right"]}}, ("right", "Cz")),
    ],
)
def test_beside_known_columns_the_settings_say_which_are_eeg(
    tmp_path, eeg_uv, third, settings, expected
):
    samples = eeg_uv * [1, 1, 0.05] + [0, 0, 5]
    path = write_muse(tmp_path / "own.csv", samples, f"time,left,right,{third},Marker0")
    eeg = read_recording(path, Settings.model_validate(settings)).eeg
    assert (eeg and eeg.channels) == expected


def test_a_header_can_state_units(tmp_path, eeg_uv):
    path = write_muse(tmp_path / "a.csv", eeg_uv * 1e3, "Time (s),C3 (nV),Cz [nV],index,Trigger")
    recording = read_recording(path)
    assert recording.eeg.channels == ("C3", "Cz")
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :2], atol=1e-3)


def test_times_in_milliseconds_are_inferred(tmp_path, eeg_uv):
    recording = read_recording(write_muse(tmp_path / "muse.csv", eeg_uv, time_factor=1000))
    assert (recording.eeg.rate_hz, recording.eeg.times_s[0]) == (256, 1.5e9)


def test_a_last_row_that_was_cut_is_left_out(tmp_path, eeg_uv):
    path = write_muse(tmp_path / "muse.csv", eeg_uv)
    path.write_text(path.read_text() + "\n15000")
    recording = read_recording(path)
    assert len(recording.eeg.times_s) == len(eeg_uv)
    assert "cut short" in recording.warnings[0]


def test_esense(tmp_path):
    head = ["Name;Müller", "Time;12:00", "", "STATISTICS"]
    head += ["SECOND;MICROSIEMENS;TIMESTAMP;SCR;SCR/MIN;MARKER"]
    rows = [
        f"{i / 5};{2 + i / 1000:.3f};{'Paused' if i == 9 else '12:00:01'};0;0;{'pain' * (i == 5)}"
        for i in range(50)
    ]
    path = tmp_path / "esense.csv"
    path.write_text("\r\n".join(head + rows).replace(".", ","), encoding="utf-8", newline="")
    recording = read_recording(path)
    assert (recording.eeg, recording.sc.rate_hz) == (None, 5)
    assert recording.sc.samples[:2, 0] == pytest.approx([2, 2.001])
    assert recording.markers == ((1, "pain", 0),)
    assert "paused" in recording.warnings[0]


def test_real_muse_runs(shared_data):
    for path in sorted((shared_data / "oddball").glob("*.csv"))[:2]:
        recording = read_recording(path)
        assert (recording.eeg.rate_hz, recording.warnings) == (256, ())
        assert (np.diff(recording.eeg.times_s) > 0).all()
        at = np.searchsorted(recording.eeg.times_s, [m.time_s for m in recording.markers])
        codes = np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1)
        assert at.tolist() == np.flatnonzero(codes).tolist()
