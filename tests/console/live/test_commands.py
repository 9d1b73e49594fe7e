import signal
import struct
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from bci.formats.xdf import read_xdf
from bci.records.people import Person
from bci.records.record import DECISIONS, read_record
from console.live.visit import header_for, open_visit
from devices.simulated.rig import outlet
from tests.released import lost_keys

RUN = ("run", "--subject", "P01", "--headless")


def test_demo_treats_records_and_verifies_until_a_sample_is_altered(cli):
    result = cli("demo", "--headless", "--duration", 14, "--out", "out", "--json").json
    assert lost_keys("run", result) == []
    assert result["therapies"] >= 1 and result["pulses"] > 0 and Path(result["model"]).is_file()
    path = Path(result["recording"])
    assert cli("verify", path, "--json").json == {"decisions": result["steps"], "mismatches": 0}
    replayed = cli("replay", path, "--model", result["model"], "--json").json
    assert replayed["therapies"] == result["therapies"] + result["withheld_therapies"]

    pyxdf = pytest.importorskip("pyxdf")
    streams = {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    assert len(streams["pain-bci pulses"]["time_stamps"]) == result["pulses"]
    assert streams["Markers"]["time_series"][0] == ["pain"]

    eeg, content = read_xdf(path, types=["EEG"]).streams[0], path.read_bytes()
    for time_s, row in zip(eeg.times_s[2000:2050], eeg.samples[2000:2050], strict=True):
        stamp = struct.pack("<d", time_s)
        content = content.replace(stamp + row.tobytes(), stamp + (row + np.float32(20)).tobytes())
    Path("altered.xdf").write_bytes(content)
    assert cli("verify", "altered.xdf", "--json", status=2).json["mismatches"] > 0

    pulse = struct.pack("<ddd", 0, 8, 300)  # the tibial channel at its peak
    Path("strong.xdf").write_bytes(path.read_bytes().replace(pulse, pulse[:-1] + b"A", 1))
    assert cli("verify", "strong.xdf", "--json", status=2).json["mismatches"] == 1

    Path("cut.xdf").write_bytes(path.read_bytes()[: len(content) // 2])
    cut = cli("verify", "cut.xdf", "--json")
    assert 0 < cut.json["decisions"] < result["steps"] and "Warning" in cut.err


def test_check_is_ready_and_then_lists_all_that_stands_in_the_way(cli, lab, config, tmp_path):
    lab.twin.battery_percent = 3
    ready = cli("check", "--subject", "P01", "--json").json
    assert lost_keys("check", ready) == []
    assert ready["ready"] and "battery is at 3%" in ready["warnings"][0]
    old = lab.header.profile.model_copy(update={"measured_on": date(2020, 1, 1)})
    old.save(Person.at(tmp_path, "P01").profile_path)
    lab.twin.trouble = "silent"
    lab.player.mangle = lambda s: s._replace(eeg=(s.eeg[0], s.eeg[1] * 1e-6))
    result = cli("check", "--subject", "P01", "--json").json
    problems = " ".join(result["problems"])
    assert not result["ready"] and "/eda" in result["osc_heard"]
    assert all(cause in problems for cause in ("2020-01-01", "does not answer", "volts", "flat"))
    assert not lab.twin.powered and not lab.twin.pulses


def test_without_arm_no_current_flows(cli, lab, config):
    result = cli(*RUN, "--duration", 3.5, "--json").json
    assert result["therapies"] >= 1 and result["pulses"] == lab.twin.pulse_count == 0


def test_old_thresholds_arm_only_when_confirmed_and_that_is_recorded(cli, lab, config, tmp_path):
    old = lab.header.profile.model_copy(update={"measured_on": date(2020, 1, 1)})
    old.save(Person.at(tmp_path, "P01").profile_path)
    assert "--confirm-thresholds" in cli(*RUN, "--arm", status=2).err
    assert not lab.twin.stops_s
    result = cli(*RUN, "--arm", "--confirm-thresholds", "--duration", 1, "--json").json
    record = read_record(Path(result["recording"]))
    assert record.events[0].data == {"confirmed_thresholds": True, "override_chance": False}
    assert record.header.model == lab.header.model and len(record.tables[DECISIONS]["time_s"])


def test_a_fault_ends_a_headless_run_with_status_3(cli, lab, config):
    lab.twin.trouble = "electrode error"
    outcome = cli(*RUN, "--arm", "--thresholds", "4,50,90/3.5,60,80", "--duration", 60, status=3)
    assert "electrode error" in outcome.err
    assert not lab.twin.pulses and not lab.twin.powered and "0 pulses were given" in outcome.out


def test_an_online_test_that_is_given_up_does_not_look_complete(cli, lab, config, tmp_path):
    profile = lab.header.profile
    profile.model_copy(update={"pain": profile.tibial}).save(
        Person.at(tmp_path, "P01").profile_path
    )
    lab.twin.on_pulse = lambda pulse: (
        lab.twin.pulse_count == 1 and signal.raise_signal(signal.SIGINT)
    )
    outcome = cli(*RUN, "--test", "--arm", "--json", status=2)
    assert outcome.json["test"] == {"done": 0, "planned": 50, "complete": False}
    assert "not complete: SIGINT" in outcome.err


def test_weaker_is_kept_for_the_next_run(lab, config, tmp_path):
    with open_visit(header_for(lab.settings, "P01")) as run:
        run.weaker()
    assert header_for(lab.settings, "P01").profile == lab.header.profile.weaker()


def test_two_matching_streams_are_refused_by_name(cli, lab, config):
    kind = lab.settings.eeg.stream
    config.write_text(config.read_text().replace(f'stream = "{kind}"', f'stream_type = "{kind}"'))
    streams = [outlet(name, kind, ("Cz",), 250, "uV") for name in ("left cap", "right cap")]
    error = cli(*RUN, "--arm", status=2).err
    assert "'left cap'" in error and "'right cap'" in error and not lab.twin.stops_s
    assert not any(stream.have_consumers() for stream in streams)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--subject", "P02"), "People in this study: P01"),
        (("--subject", "../P01"), "subject ID"),
        (("--thresholds", "8,300,100"), "--thresholds"),
        (("--thresholds", "8.2,100,300"), "0.5 mA"),
        (("--thresholds", "8.5,100,300"), "this person's calibration"),
        (("--model", "nowhere.json"), "Cannot read"),
    ],
)
def test_bad_options_are_named(cli, config, options, cause):
    assert cause in cli(*RUN, *options, status=2).err
