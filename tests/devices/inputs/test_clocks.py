"""Senders with every kind of clock, played to a source in simulated time."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

from bci.formats.xdf import read_xdf
from bci.records.record import Header
from bci.settings import Settings
from devices.inputs import clocks
from devices.inputs.sensors import Sensors
from devices.inputs.source import Source
from devices.journal import Journal
from devices.lsl_library import lsl
from devices.recorder import Recorder

BOOTED_S, UNIX_S = 5000.0, 1.8e9


@pytest.fixture
def link(monkeypatch):
    """An EEG source that states 500 Hz. `play` sends it chunks, 10 to 30 ms after their time."""
    link = SimpleNamespace(played_s=0.0, now_s=BOOTED_S)
    monkeypatch.setattr(lsl(), "local_clock", lambda: link.now_s)
    monkeypatch.setattr(clocks, "time", SimpleNamespace(time=lambda: link.now_s + UNIX_S))
    link.sensors = Sensors(Settings(), eeg=False, sc=False)
    link.source = link.sensors.eeg = Source("EEG", ("Cz",), 500, "uV", gap_s=0.1)
    random = np.random.default_rng(0)

    def play(duration_s, stamp=lambda true_s: true_s, rate_hz=500, delay_s=0.0, chunk=20):
        for _ in range(round(duration_s * rate_hz / chunk)):
            true_s = BOOTED_S + link.played_s + np.arange(1, chunk + 1) / rate_hz
            link.played_s += chunk / rate_hz
            link.now_s = true_s[-1] + delay_s + random.uniform(0.01, 0.03)
            link.source.receive(stamp(true_s), random.normal(0, 20, (chunk, 1)).astype("f4"))
        link.error_s = link.source.newest_s - true_s[-1]
        return " ".join(link.sensors.problems(["Cz"]))

    link.play = play
    return link


def drifting(share, start_s=BOOTED_S):
    return lambda true_s: start_s + (true_s - BOOTED_S) * (1 + share)


@pytest.mark.parametrize(
    ("stamp", "name"),
    [
        (lambda true_s: true_s, "500 Hz$"),
        (lambda true_s: true_s + UNIX_S, "Unix time"),
        (lambda true_s: true_s + UNIX_S + 7200, "Unix time"),  # local time, or another computer's
        (lambda true_s: true_s + 5, "its own clock"),
        (drifting(0.001, start_s=0), "its own clock"),
        (drifting(-0.001, start_s=0), "its own clock"),
    ],
)
def test_any_steady_clock_is_mapped_to_ours_and_named(link, stamp, name):
    assert link.play(400, stamp, chunk=250) == ""
    assert abs(link.error_s) < 0.03 and not link.source.off_clock.count
    assert re.search(name, link.source.link().text)


@pytest.mark.parametrize(
    ("sender", "told"),
    [
        ({"delay_s": 3}, r"3\.0\d s behind LSL's clock.*buffer.*eeg.clock"),
        ({"delay_s": 0.35}, r"0\.3\d s behind LSL's clock.*buffer"),
        ({"delay_s": 3, "stamp": lambda s: s + UNIX_S}, r"3\.0\d s behind Unix time.*buffer"),
        ({"stamp": drifting(-0.05)}, r"drift by [45]\d.* behind LSL's clock.*eeg.clock"),
        ({"stamp": drifting(0.05)}, r"drift by [45]\d.* ahead of LSL's clock.*eeg.clock"),
        ({"stamp": lambda s: s * 1000}, "drift.*ahead of this computer's clock.*eeg.clock"),
        ({"stamp": lambda s: s * np.nan}, "not numbers.*eeg.clock"),
        ({"stamp": lambda s: s * 0 + s[-1], "chunk": 65}, "keep jumping.*eeg.gap_ms"),
        ({"rate_hz": 250}, "states 500 Hz and sends 250"),
        ({"rate_hz": 512}, "states 500 Hz and sends 512"),
        ({"rate_hz": 1000}, "states 500 Hz and sends 1000"),
        ({"rate_hz": 250, "stamp": drifting(-0.5)}, "states 500 Hz and sends 2[45]"),
        ({"rate_hz": 250, "stamp": lambda s: (s + s[-1]) / 2}, "states 500 Hz and sends 25"),
        ({"rate_hz": 250, "stamp": lambda s: (s + s[-1]) / 2, "chunk": 125}, "500 Hz and sends 25"),
    ],
)
def test_timing_that_cannot_be_decoded_bars_arming_with_its_clock_and_remedy(link, sender, told):
    assert re.search(told, link.play(10, **sender))
    assert not link.source.link().ok


@pytest.mark.parametrize("stamp", [drifting(-0.05), drifting(0.05), np.zeros_like])
def test_the_remedy_of_stamping_on_arrival_works(link, stamp):
    link.source.use_clock(None)
    assert link.play(20, stamp) == "" and abs(link.error_s) < 0.031


def test_bursts_that_share_one_stamp_are_no_wrong_rate(link):
    assert link.play(2, lambda true_s: true_s * 0 + true_s[-1], chunk=40) == ""


def test_a_delay_on_a_clock_of_its_own_is_never_taken_for_drift(link):
    link.play(5, drifting(0, start_s=0))
    assert "s behind" in link.play(400, drifting(0, start_s=0), delay_s=0.6, chunk=250)


def test_a_file_has_the_senders_stamps_and_reads_back_to_the_live_times(link, tmp_path):
    stamp = drifting(0.0005, start_s=77)
    link.play(3, stamp)
    header = Header(subject="P01", task="run", settings=Settings())
    recorder = Recorder(tmp_path / "run.xdf", header, link.sensors, Journal())
    for _ in range(10):
        link.play(2.4, stamp)
        recorder.save()
    recorder.release()
    live_s = link.source.ring.since(recorder.first["EEG"])[0]
    assert (read_xdf(recorder.path, types=["EEG"]).streams[0].times_s == live_s).all()
    only_eeg = {"select_streams": [{"type": "EEG"}], "dejitter_timestamps": False}
    (sent,), _ = pyxdf.load_xdf(recorder.path, synchronize_clocks=False, **only_eeg)
    (synchronised,), _ = pyxdf.load_xdf(recorder.path, **only_eeg)
    assert sent["time_stamps"][0] == pytest.approx(80, abs=0.01)
    assert synchronised["time_stamps"] == pytest.approx(live_s, abs=0.02)
