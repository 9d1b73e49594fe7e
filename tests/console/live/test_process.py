"""The real command in a process of its own, and what the system can do to it."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bci.formats.xdf import read_xdf
from bci.records.record import read_record
from bci.records.verify import verify
from devices.lsl_library import now_s
from devices.stimulators.process.child import PARENT_SILENT_S

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")

ENTRY = Path(__file__).parents[3] / "run_bci.py"
WORST_CASE_S = 0.1


@pytest.fixture
def process(lab, config, tmp_path, until):
    """`run --arm`, in the middle of a long train."""
    config.write_text(config.read_text().replace("contact_s = 0.5", "contact_s = 10"))
    options = ["--subject", "P01", "--arm", "--headless", "--json", "--config", config]
    command = [sys.executable, ENTRY, "run", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=tmp_path) as process:
        try:
            until(lambda: len(lab.twin.pulses) > 20 or process.poll() is not None, timeout_s=120)
            (process.recording,) = tmp_path.rglob("*.xdf")
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_current_and_closes_the_recording(lab, process, until, name):
    process.send_signal(getattr(signal, name))
    until(lambda: not lab.twin.powered)
    process.send_signal(getattr(signal, name))  # an impatient second one, while the file closes
    result = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 0 and not lab.twin.powered
    assert len(lab.twin.pulses) == result["pulses"] < 200
    record = read_record(process.recording)
    assert any(name in event.text for event in record.events) and not record.warnings
    assert not verify(process.recording).mismatch_times_s


def test_sigkill_ends_the_pulses_and_loses_under_a_second(lab, process):
    process.kill()
    killed_s = now_s()
    process.wait()
    time.sleep(0.5)
    assert lab.twin.pulses[-1].time_s < killed_s + WORST_CASE_S and not lab.twin.powered
    eeg = read_xdf(process.recording, types=["EEG"]).streams[0]
    assert eeg.times_s[-1] > killed_s - 1
    found = verify(process.recording)
    assert found.decisions and not found.mismatch_times_s


def test_sigstop_ends_the_pulses_and_sigcont_sends_no_backlog(lab, process):
    process.send_signal(signal.SIGSTOP)
    stopped_s = now_s()
    time.sleep(1)
    assert (
        lab.twin.pulses[-1].time_s < stopped_s + WORST_CASE_S + PARENT_SILENT_S
        and not lab.twin.powered
    )
    before = len(lab.twin.pulses)
    process.send_signal(signal.SIGCONT)
    result = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 3 and result["fault"] and not lab.twin.powered
    assert len(lab.twin.pulses) <= before + 1  # one may have been on its way out
