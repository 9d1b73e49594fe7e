import edfio
import numpy as np
import pytest

from bci.formats.markers.merging import merge
from bci.formats.markers.triggers import line_markers
from bci.formats.read import read_recording
from bci.settings import Settings
from bci.signals import Marker

TIMES_S = np.arange(2000) / 250
EVENTS = {"name": "Cues", "type": "Markers", "channels": [""]}


def pulses(*codes, rest=0, width=10):
    line = np.full(2000, float(rest))
    for number, code in enumerate(codes, 1):
        line[500 * number : 500 * number + width] = code
    return line


def found(line, name="Trigger"):
    warnings = []
    return [(m.text, m.time_s) for m in line_markers(TIMES_S, line, name, warnings)], warnings


@pytest.mark.parametrize(
    ("line", "name", "is_told"),
    [
        (pulses(1, 3), "Trigger", False),
        (pulses(1, 3, width=1), "Trigger", False),
        (pulses(1, 3) + 0x1CF000, "Status", False),
        (pulses(1, 3) - 0x700000, "Status", False),
        (pulses(1, 3, rest=-1), "Event_Marker", False),
        (pulses(1, 3) + 128, "Trigger", True),
        (pulses(1, 3, width=400) + 0xF0, "Status", True),
        (pulses(1, 3, rest=255), "Trigger", True),
    ],
)
def test_codes_whatever_the_line_rests_at(line, name, is_told):
    markers, warnings = found(line, name)
    assert (markers, bool(warnings)) == ([("1", 2), ("3", 4)], is_told)


def test_a_code_on_its_way_and_a_code_that_is_held():
    line = pulses(7)
    line[499], line[510] = 2, 4
    assert found(line)[0] == [("7", 2)]
    assert found(np.repeat([1001.0, 1002], 1000))[0] == [("1001", 0), ("1002", 4)]
    assert found(np.full(2000, 5.0)) == ([], [])


@pytest.mark.parametrize(("rest", "level"), [(0, 5), (5, 0)])
def test_a_voltage_gives_its_pulses_and_noise_gives_none(rest, level):
    noise = np.random.default_rng(0).normal(0, 0.05, 2000)
    markers, (warning,) = found(pulses(level, level, rest=rest) + noise)
    assert markers == [("1", 2), ("1", 4)] and "analog" in warning
    assert found(noise)[0] == found((noise * 40).round())[0] == []


@pytest.mark.parametrize("scale", [{}, {"physical_range": (-3276.8, 3276.7)}])
def test_an_edf_line_gives_its_codes_under_any_scale(eeg_uv, tmp_path, scale):
    line = pulses(1, 3) / (10 if scale else 1)
    signals = [edfio.EdfSignal(eeg_uv[:, 0], 250, label="Cz", physical_dimension="uV")]
    edfio.Edf([*signals, edfio.EdfSignal(line, 250, label="Trigger", **scale)]).write(
        tmp_path / "a.edf"
    )
    assert read_recording(tmp_path / "a.edf").markers == ((2, "1", 0), (4, "3", 0))


@pytest.mark.parametrize(
    ("rate_hz", "steps_s"), [(1, [1.3, 0.8, 1.5, 1.1]), (1, [1] * 4), (500, [1] * 4)]
)
def test_numeric_events_that_state_a_rate_keep_their_repeats(make_xdf, rate_hz, steps_s):
    codes = {"rate_hz": rate_hz, "format": "int32", "samples": [[4], [4], [4], [9]]}
    path = make_xdf({}, EVENTS | codes | {"times_s": 100 + np.cumsum(steps_s)})
    assert [marker.text for marker in read_recording(path).markers] == ["4", "4", "4", "9"]


def test_sampled_lines_of_numbers_without_a_rate_and_of_words(make_xdf):
    numbers = EVENTS | {"rate_hz": 0, "samples": pulses(6)[:, None]}
    words = EVENTS | {"format": "string", "samples": np.where(pulses(6), "6", "0").tolist()}
    for stream in (numbers, words):
        assert read_recording(make_xdf({}, stream)).markers == ((102, "6", 0),)


def test_a_stream_known_by_its_name_whose_stamps_step_back(make_xdf):
    codes = {"name": "Triggers", "type": "", "rate_hz": 0, "samples": [[1], [2]]}
    recording = read_recording(make_xdf({}, EVENTS | codes | {"times_s": [106, 102]}))
    assert [marker.text for marker in recording.markers] == ["2", "1"]
    assert "step back" in recording.warnings[0]


def test_text_in_a_windows_code_page(make_xdf):
    cues = EVENTS | {"rate_hz": 0, "format": "string", "samples": ["br_lure"], "times_s": [101]}
    path = make_xdf({}, cues)
    path.write_bytes(path.read_bytes().replace(b"br_lure", b"br\xfblure"))
    assert read_recording(path).markers[0].text == "brûlure"


def test_a_trigger_line_beside_a_marker_stream_is_offered(make_xdf, eeg_uv):
    eeg_uv[:, 2] = pulses(6)
    cues = EVENTS | {"rate_hz": 0, "format": "string", "samples": ["start"], "times_s": [101]}
    path = make_xdf({"channels": ["C3", "Cz", "TRG"]}, cues)
    assert "markers in TRG were not taken" in read_recording(path).warnings[0]
    named = Settings.model_validate({"markers": {"stream": "TRG"}})
    assert read_recording(path, named).markers == ((102, "6", 0),)


def test_the_same_event_counts_once():
    cues = [Marker(float(second), "ab"[second % 2]) for second in range(6)]
    relayed = [marker._replace(time_s=marker.time_s + 0.08) for marker in cues]
    train = [Marker(9 + step / 100, "pulse") for step in range(5)]
    for sources in (
        [("Relay", relayed), ("Cues", cues + train)],
        [("Cues", cues + [m._replace(time_s=m.time_s + 0.002) for m in cues] + train)],
    ):
        warnings = []
        assert sorted(merge(sources, warnings)) == cues + train
        assert "6 markers, which were counted once" in warnings[0]


def test_lines_that_are_only_on_or_off_are_named():
    sources = [("TTL1", [Marker(1, "1")]), ("TTL2", [Marker(3, "1")])]
    assert [marker.text for marker in merge(sources, [])] == ["TTL1", "TTL2"]


def test_0_is_a_code_among_slow_events_that_state_a_rate(make_xdf):
    codes = {"format": "int32", "samples": np.array([[0], [1], [0], [0]]), "rate_hz": 1}
    path = make_xdf({}, EVENTS | codes | {"times_s": [101, 102.4, 104, 105.3]})
    assert [marker.text for marker in read_recording(path).markers] == list("0100")
