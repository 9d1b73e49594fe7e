import math
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from bci.records.bench import BenchReport, Finding, bench_warnings, latest_report
from bci.records.record import PULSES, Header, read_record
from bci.settings import Settings
from bci.stimulation import Health
from calibration.bench import measurements, procedure, rehearsal, stops
from devices.rig import open_session
from devices.simulated.rig import private_settings
from devices.simulated.stimulator import twin_for


@pytest.fixture
def twins(monkeypatch):
    """Those that the bench check was given. No outcome depends on how busy this machine is."""
    made = []

    def make(*arguments):
        made.append(twin_for(*arguments))
        return made[-1]

    monkeypatch.setattr(rehearsal, "twin_for", make)
    monkeypatch.setattr(measurements, "COARSEST_SLEEP_S", math.inf)
    monkeypatch.setattr(stops, "OFF_WITHIN_S", 5)
    return made


@pytest.fixture
def settings(tmp_path):
    return Settings(study={"folder": str(tmp_path)}, therapy={"frequency_hz": 10})


def test_the_command_tries_a_known_train_and_each_stop(cli, tmp_path, twins):
    config = '[stimulator]\nkind = "p24"\npain_channel = 6\n[therapy]\nfrequency_hz = 10'
    (tmp_path / "config.toml").write_text(config)
    result = cli("bench", "--simulate", "--json").json
    report, (twin,) = BenchReport.load(result["report"]), twins
    assert result["passed"] and report.verdict == "Passed on a simulated stimulator."
    assert report.named("passed")[-len(stops.STOPS) :] == [stop.name for stop in stops.STOPS]
    assert {(p.channel, p.amplitude_ma, p.width_us) for p in twin.pulses} == {
        (channel, 5, 200) for channel in (0, 1, 6)
    }
    recorded = read_record(tmp_path / "data" / "bench" / report.recording).tables[PULSES]
    assert 90 < len(recorded["time_s"]) <= len(twin.pulses) < 90 + 15 * len(stops.STOPS)
    assert latest_report(Settings(stimulator={"kind": "p24"})) is None and not twin.powered


@pytest.mark.parametrize("told", ["showed something else", "not off within", "did not end"])
def test_a_stop_can_fail(settings, twins, monkeypatch, told):
    class Hand(rehearsal.BenchHand):
        def answer(self):
            if self._page.title.startswith("Train"):
                return "k"
            keys = "osnc" if told == "showed something else" else "wsc"
            return next(each.key for each in self._page.choices if each.key in keys)

        def _act(self, name):
            if told == "not off within":
                self._twin.stops_to_lose = math.inf
                monkeypatch.setattr(stops, "OFF_WITHIN_S", 0.2)
            if told != "did not end":
                super()._act(name)

    monkeypatch.setattr(rehearsal, "BenchHand", Hand)
    monkeypatch.setattr(procedure, "STOPS", (stops.OPERATOR,))
    report = rehearsal.rehearse(settings, lambda text: None, train_s=0.7)
    assert told in report.findings[-1].text and len(report.named("skipped")) == 3
    assert not report.passed and report.verdict.startswith("Failed: STOP.")


def test_a_recording_names_the_last_report_of_its_own_rig(settings, tmp_path):
    settings = private_settings(settings)
    assert "no bench check" in bench_warnings(settings)[0]
    rig = {"kind": "rehamove3", "port": settings.stimulator.port, "simulated": False}
    failed = (Finding(name="STOP", outcome="failed", text=""),)
    for day, differences, warned in [
        (1, {"findings": failed}, True),
        (2, {"finished": False}, True),
        (3, {}, False),
        (4, {"findings": failed, "port": "COM9"}, False),
        (5, {"findings": failed, "computer": "another"}, False),
    ]:
        given = rig | {"finished": True, "started_at": f"2026-01-0{day}T12:00:00Z"} | differences
        report = BenchReport(stimulator="a device", **given)
        report.save(report.path(settings))
        assert bool(bench_warnings(settings)) == warned
    with (
        open_session(settings, eeg=False, sc=False, outside_markers=False) as session,
        session.recording(tmp_path / "a.xdf", Header(subject="P01", task="run", settings=settings)),
    ):
        pass
    assert read_record(tmp_path / "a.xdf").header.bench_report == "bench/bench-20260103-120000.json"


def test_a_stored_report_opens():
    report = BenchReport.load(Path(__file__).parents[2] / "stored" / "bench-v1.json")
    assert report.passed and report.named("passed") == ["Identity", "Round trip", "STOP"]


def test_a_slow_line_and_a_coarse_timer_fail(monkeypatch):
    assert measurements.round_trip(Health(0.03, 62), 50).outcome == "passed"
    assert measurements.round_trip(Health(0.03, 62), 100).outcome == "failed"
    ticks_s = (n * 0.0156 for n in range(999))
    clock = SimpleNamespace(perf_counter=lambda: next(ticks_s), sleep=lambda duration_s: None)
    monkeypatch.setattr(measurements, "time", clock)
    finding = measurements.timer_resolution()
    assert finding.outcome == "failed" and "takes 15.6 ms" in finding.text


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps it in the registry")
@pytest.mark.parametrize(("timer_ms", "outcome"), [(1, "passed"), (16, "noted")])
def test_the_latency_timer_is_read(tmp_path, monkeypatch, timer_ms, outcome):
    (tmp_path / "ttyUSB7").mkdir()
    (tmp_path / "ttyUSB7" / "latency_timer").write_text(f"{timer_ms}\n")
    monkeypatch.setattr(measurements, "USB_SERIAL", tmp_path)
    finding = measurements.latency_timer("/dev/ttyUSB7")
    assert (finding.outcome, finding.figures) == (outcome, {"latency_timer_ms": timer_ms})
