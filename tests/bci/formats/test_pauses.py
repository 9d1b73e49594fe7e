"""A pause is a gap, in every format, and markers stay on their samples."""

from datetime import UTC, datetime

import numpy as np
import pytest

from bci.formats.raw import open_raw
from bci.formats.read import read_recording
from bci.settings import Settings

CUES = [(1, "pain", 2), (4, "rest", 0), (7, "pain", 0)]
PLACED = [("pain", 250), ("rest", 1000), ("pain", 1750)]


def gaps(recording):
    steps_s = np.diff(recording.eeg.times_s) - 1 / 250
    return [(at + 1, round(steps_s[at], 2)) for at in np.flatnonzero(np.abs(steps_s) > 0.05)]


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set", ".fif"])
@pytest.mark.parametrize(("text", "length_s"), [("boundary", 3), ("BAD boundary", 0)])
def test_a_join_that_a_marker_tells_of(
    make_raw, save, tmp_path, on_samples, suffix, text, length_s
):
    recording = read_recording(
        save(make_raw([*CUES, (4, text, length_s)]), tmp_path / f"a{suffix}")
    )
    assert gaps(recording) == [(1000, length_s or 2)]
    assert on_samples(recording) == PLACED
    assert "paused or cut" in recording.warnings[0]


def test_zeros_that_fill_a_pause_are_left_out(make_raw, save, tmp_path):
    path = save(make_raw([(2, "BAD_ACQ_SKIP", 1), (4, "rest", 0)]), tmp_path / "a.edf")
    recording = read_recording(path)
    assert (gaps(recording), recording.markers) == ([(500, 1)], ((4, "rest", 0),))


@pytest.mark.parametrize(("date", "length_s"), [(",20250101090011000000", 7), ("", 2)])
def test_brainvision_segments(make_raw, save, tmp_path, on_samples, date, length_s):
    raw = make_raw(CUES).set_meas_date(datetime(2025, 1, 1, 9, tzinfo=UTC))
    path = save(raw, tmp_path / "a.vhdr")
    with path.with_suffix(".vmrk").open("a") as marks:
        marks.write(f"Mk9=New Segment,,1001,1,0{date}\n")
    assert gaps(read_recording(path)) == [(1000, length_s)]
    assert on_samples(read_recording(path)) == PLACED

    path.with_name("a_events.tsv").write_text("onset\ttrial_type\n5\theat\n")
    assert on_samples(read_recording(path)) == [("heat", 1250)]
    assert "taken to count samples" in " ".join(read_recording(path).warnings)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_discontinuous_edf(make_raw, save, tmp_path, on_samples, suffix):
    path = save(make_raw([(1, "pain", 0), (7, "K_lte", 0)]), tmp_path / f"a{suffix}")
    content = path.read_bytes().replace(b"+C", b"+D", 1).replace(b"K_lte", b"K\xe4lte")
    for second in (7, 6, 5):
        content = content.replace(b"+%d\x14" % second, b"+%d\x14" % (second + 2))
    path.write_bytes(content.replace(b"+7\x15", b"+9\x15"))
    recording = read_recording(path)
    assert gaps(recording) == [(1250, 2)]
    assert on_samples(recording) == [("pain", 250), ("Kälte", 1750)]
    marks = open_raw(path, Settings(), []).annotations
    assert marks.description.tolist() == ["pain", "BAD_gap", "Kälte"]
    assert marks.onset == pytest.approx([1, 4.996, 7])


def cues(times):
    texts = {"format": "string", "samples": list("abcd"), "times_s": times}
    return {"name": "Cues", "type": "Markers", "channels": [""], "rate_hz": 0} | texts


CUES_S = np.array([1, 3, 5.5, 7])
ON_SAMPLES = [("a", 250), ("b", 750), ("c", 1375), ("d", 1750)]


@pytest.mark.parametrize(
    ("back_s", "markers_too"), [(0.2, True), (0.5, True), (3, True), (30, True), (30, False)]
)
def test_stamps_that_step_back_become_a_gap(make_xdf, on_samples, back_s, markers_too):
    times_s = 100 + np.arange(2000) / 250 - back_s * (np.arange(2000) >= 900)
    marked_s = 100 + CUES_S - markers_too * back_s * (CUES_S > 3.6)
    recording = read_recording(make_xdf({"times_s": times_s}, cues(marked_s)))
    assert gaps(recording) == [(900, 2)]
    assert on_samples(recording) == ON_SAMPLES
    assert "step back at 3.6 s" in recording.warnings[0]


@pytest.mark.parametrize(("eeg", "markers"), [(1e3, 1e3), (1e3, 1), (1, 1e3), (1e6, 1)])
@pytest.mark.parametrize("start_s", [100, 1.7e9])
def test_stamps_in_parts_of_a_second(make_xdf, on_samples, start_s, eeg, markers):
    times = eeg * (start_s + np.arange(2000) / 250)
    recording = read_recording(make_xdf({"times_s": times}, cues(markers * (start_s + CUES_S))))
    assert recording.eeg.rate_hz == 250
    assert on_samples(recording) == ON_SAMPLES
    assert "seconds" in recording.warnings[0]


def test_a_table_whose_times_start_again(make_table, eeg_uv, on_samples):
    codes = np.isin(np.arange(2000), [250, 1250]) * 3
    path = make_table("time,Cz,marker", np.arange(2000) % 1000 / 250, eeg_uv[:, 0], codes)
    recording = read_recording(path)
    assert gaps(recording) == [(1000, 2)]
    assert on_samples(recording) == [("3", 250), ("3", 1250)]
    assert "step back in line 1,002" in recording.warnings[0]


def test_streams_on_different_clocks_are_told(make_xdf):
    skin = {"type": "EDA", "channels": [""], "rate_hz": 5, "samples": np.full((40, 1), 3.0)}
    cues = {"type": "Markers", "channels": [""], "rate_hz": 0, "format": "string", "samples": ["a"]}
    far = skin | {"times_s": 9000 + np.arange(40) / 5}, cues | {"times_s": [1.7e9]}
    apart, outside = read_recording(make_xdf({}, *far)).warnings
    assert "skin conductance lies 8,892 s outside" in apart
    assert "1 of 1 markers" in outside and "different clocks" in outside


def test_two_steps_back_leave_the_rate_alone(make_xdf, eeg_uv):
    rows = np.arange(4000)
    times_s = 100 + rows / 250 - 3 * (rows >= 1400) - 50 * (rows >= 2800)
    recording = read_recording(make_xdf({"times_s": times_s, "samples": np.tile(eeg_uv, (2, 1))}))
    assert (recording.eeg.rate_hz, gaps(recording)) == (250, [(1400, 2), (2800, 2)])
