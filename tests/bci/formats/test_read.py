"""Choosing, labelling and scaling the streams of an XDF file."""

import tracemalloc

import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings
from tests.recordings import write_recording

SKIN = {
    "name": "Wrist", "type": "GSR", "channels": [""], "rate_hz": 5,
    "samples": np.full((40, 1), 2.0), "times_s": 100 + np.arange(40) / 5,
}  # fmt: skip
CUES = {
    "name": "Cues", "type": "Markers", "channels": ["cue"], "rate_hz": 0, "format": "string",
    "samples": ["pain, left ", "rest"], "times_s": [101, 105],
}  # fmt: skip
EMPTY = {"samples": np.empty((0, 3))}


def settings(**sections):
    return Settings.model_validate(sections)


def texts(recording):
    return [marker.text for marker in recording.markers]


def test_signals_and_markers_come_labelled_and_scaled(make_xdf, eeg_uv, tmp_path):
    eeg = {"channels": ["EEG C3-REF", "cz.", "GyroX"], "samples": eeg_uv / 1e6, "unit": "volts"}
    skin = SKIN | {"unit": "kOhm", "samples": np.full((40, 1), 250)}
    recording = read_recording(make_xdf(EMPTY, eeg, skin, CUES))
    assert recording.eeg.channels == ("C3", "Cz")
    assert recording.eeg.samples.dtype == recording.sc.samples.dtype == np.float32
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :2], rtol=1e-6)
    assert (recording.sc.samples == 4).all()
    assert recording.markers == ((101, "pain, left", 0), (105, "rest", 0))
    assert recording.warnings == ()

    write_recording(tmp_path / "copy.xdf", recording)
    copy = read_recording(tmp_path / "copy.xdf")
    assert copy.eeg.samples.tobytes() == recording.eeg.samples.tobytes()
    assert copy.markers == recording.markers


def test_channels_keeps_only_those_in_that_order(make_xdf, eeg_uv):
    path = make_xdf({}, SKIN)
    assert (read_recording(path, channels=["C4", "c3"]).eeg.samples == eeg_uv[:, [2, 0]]).all()
    assert read_recording(path, channels=()).eeg is None
    with pytest.raises(InputError, match=r"no channel CP1\. It has: C3, Cz, C4"):
        read_recording(path, channels=["CP1"])


def test_reading_takes_little_more_memory_than_the_kept_channels(make_xdf):
    samples = np.random.default_rng(0).standard_normal((1_000_000, 8), np.float32)
    labels = [f"C{n}" for n in range(1, 9)]
    path = make_xdf({"channels": labels, "samples": samples, "unit": "uV"})
    tracemalloc.start()
    try:
        kept = read_recording(path, channels=labels[:6]).eeg.samples
        assert tracemalloc.get_traced_memory()[1] < 1.6 * kept.nbytes
    finally:
        tracemalloc.stop()


def test_two_eeg_streams_need_a_choice_by_name_or_number(make_xdf, eeg_uv):
    path = make_xdf({}, {"samples": 2 * eeg_uv}, {"name": "Spare", "samples": 3 * eeg_uv})
    with pytest.raises(InputError, match=r"1 'Amp'.*2 'Amp'.*3 'Spare'.*--eeg-stream"):
        read_recording(path)
    for name, factor in (("2", 2), ("spare", 3)):
        chosen = read_recording(path, settings(eeg={"stream": name}))
        assert (chosen.eeg.samples == factor * eeg_uv).all()
    with pytest.raises(InputError, match=r"no usable stream named 'Other'\. It has: 1 'Amp'"):
        read_recording(path, settings(eeg={"stream": "Other"}))


def test_skin_conductance_alone_among_eeg_channels_or_twice(make_xdf, eeg_uv):
    assert read_recording(make_xdf(SKIN | {"type": "EDA"})).eeg is None
    eeg_uv[:, 2] = 5
    path = make_xdf({"channels": ["C3", "Cz", "GSR"]}, SKIN)
    with pytest.raises(InputError, match=r"2 skin conductance signals.*--sc-stream"):
        read_recording(path)
    recording = read_recording(path, settings(sc={"stream": "Amp"}))
    assert (recording.eeg.channels, recording.sc.samples[0, 0]) == (("C3", "Cz"), 5)
    assert read_recording(path, settings(sc={"stream": "Wrist"})).sc.rate_hz == 5
    assert read_recording(path, settings(sc={"stream": "none"})).sc is None


def test_a_file_without_signals_lists_its_streams(make_xdf):
    with pytest.raises(InputError, match=r"no EEG or skin.*1 'Amp' \(EEG, empty\), 2 'Cues'"):
        read_recording(make_xdf(EMPTY, CUES))


def test_a_montage_labels_channels_and_says_when_it_overrules(make_xdf):
    montage = settings(eeg={"montage": "CPz, CP1"})
    blank = read_recording(make_xdf({"channels": [""] * 3}), montage)
    assert (blank.eeg.channels, blank.warnings) == (("CPz", "CP1", "Channel 3"), ())
    assert "relabels C3 as CPz" in read_recording(make_xdf({}), montage).warnings[0]


def test_a_wrong_unit_is_refused_until_the_user_states_one(make_xdf, eeg_uv):
    path = make_xdf({"unit": "volts"})
    with pytest.raises(InputError, match=r"probably microvolts.*--eeg-unit uV"):
        read_recording(path)
    assert (read_recording(path, settings(eeg={"unit": "uV"})).eeg.samples == eeg_uv).all()
    assert "probably microvolts" in read_recording(path, settings(eeg={"unit": "V"})).warnings[0]
    with pytest.raises(InputError, match="--sc-unit S"):
        read_recording(make_xdf(SKIN | {"samples": np.full((40, 1), 2e-6), "unit": "uS"}))


def test_gaps_and_a_wrong_rate_are_told(make_xdf):
    times_s = np.arange(2000) / 250 + (np.arange(2000) >= 1500) * 0.3
    recording = read_recording(make_xdf({"rate_hz": 500, "times_s": times_s}))
    assert recording.eeg.rate_hz == 250
    assert recording.warnings == (
        "Amp: it states 500 Hz, but its time stamps give 250 Hz.",
        "Amp: a gap of 0.30 s at 6.0 s.",
    )


def test_markers_of_numbers_of_several_channels_and_on_a_trigger_line(make_xdf, eeg_uv):
    codes = CUES | {"name": "Codes", "format": "double64", "samples": [[20250314001], [0.5]]}
    pairs = CUES | {"channels": ["a", "b"], "samples": [("pain", "left"), ("rest", "")]}
    path = make_xdf({}, codes, pairs)
    assert texts(read_recording(path)) == ["20250314001", "pain,left", "0.5", "rest"]
    assert len(read_recording(path, settings(markers={"stream": "Codes"})).markers) == 2

    eeg_uv[:, 2] = 0
    eeg_uv[250:260, 2] = 7
    line = {"name": "Line", "type": "Trigger", "channels": [""], "samples": eeg_uv[:, 2:]}
    for path in (make_xdf({"channels": ["C3", "Cz", "Trigger"]}), make_xdf({}, line)):
        assert read_recording(path).markers == ((101, "7", 0),)


def test_a_live_recording_is_read_as_written_whatever_the_settings(make_xdf, eeg_uv):
    bunched_s = np.arange(2000) // 50 / 5
    books = [CUES | {"type": "pain-bci events"}, {"type": "pain-bci off-clock"}]
    path = make_xdf({"times_s": bunched_s}, SKIN | {"type": "EDA"}, CUES, *books)
    recording = read_recording(
        path,
        settings(
            eeg={"stream": "Other", "stream_type": "ExG", "unit": "V", "montage": "O1 O2"},
            sc={"stream": "Other", "unit": "kOhm"},
            markers={"stream": "Other"},
        ),
    )
    assert recording.eeg.channels == ("C3", "Cz", "C4")
    assert (recording.eeg.samples == eeg_uv).all()
    assert (recording.eeg.times_s == bunched_s).all()
    assert (recording.sc.samples == 2).all()
    assert len(recording.markers) == 2


def test_an_events_table_beside_the_file_gives_the_markers(make_xdf):
    path = make_xdf({}, CUES)
    path = path.rename(path.with_name("sub-01_eeg.xdf"))
    table = path.with_name("sub-01_Events.csv")
    table.write_text("Onset;Duration;Trial type;value\n1,5;4;pain;1\n6;n/a;n/a;2\n")
    recording = read_recording(path)
    assert recording.markers == ((101.5, "pain", 4), (106, "2", 0))
    assert "in place of the recording's own 2" in recording.warnings[0]
    assert read_recording(path, channels=()).markers == recording.markers
    assert texts(read_recording(path, settings(markers={"stream": "Cues"})))[1] == "rest"

    table.write_text("onset,label\n1,pain\n2,Pain\n")
    assert "'pain', 'Pain', which count as different" in read_recording(path).warnings[1]

    for rows, message in (
        ("1500,4,pain", r"line 2, column onset: '1500' is after the recording's end at 8\.0 s"),
        ("1,4,pain\n,4,rest", "line 3, column onset: the empty cell is no onset"),
        ("1,-4,pain", "is negative"),
    ):
        table.write_text(f"onset,duration,label\n{rows}\n")
        with pytest.raises(InputError, match=message):
            read_recording(path)
