"""Sham and yoked runs, judged by what the stimulator's twin received."""

from itertools import count
from pathlib import Path

import numpy as np
import pytest

from bci.records.record import read_record
from bci.records.verify import verify
from study.allocation import CONDITIONS, Allocation, Attempt, order_at
from study.runs import therapy_times_s

YOKED_S = (3.0,)  # the decoder, left to itself, starts sooner


@pytest.fixture
def visit(cli, config, lab, tmp_path):
    """Run a first, blinded visit in the given condition."""

    def run(condition):
        lead_in = Attempt(
            subject="P01", visit=0, recording="lead-in.xdf", started_at=lab.header.started_at,
            counts=True, therapy_times_s=YOKED_S,
        )  # fmt: skip
        seed = next(seed for seed in count() if order_at(seed, 0)[0] == condition)
        allocation = Allocation(seed=seed, duration_s=4.5, subjects=("P01",), attempts=(lead_in,))
        allocation.save(Allocation.path(tmp_path))
        done = cli("run", "--subject", "P01", "--arm", "--headless", "--json", "--config", config)
        shown = (done.out + done.err).replace(tmp_path.name, "")
        assert "Armed" in shown and "Visit 1 of 3 is done" in shown
        assert not any(word in shown for word in (*CONDITIONS, "Therapy", "pulses"))
        return Path(done.json["recording"])

    return run


def test_sham_has_waves_and_no_pulse(visit, lab):
    record = read_record(visit("sham"))
    assert therapy_times_s(record)[0] < YOKED_S[0]
    assert lab.twin.pulse_count == 0


def test_yoked_pulses_come_at_the_earlier_times(visit, lab):
    path = visit("yoked")
    record = read_record(path)
    assert therapy_times_s(record) == YOKED_S
    pulses_s = np.array([pulse.time_s for pulse in lab.twin.pulses]) - record.start_s
    contact_s = YOKED_S[0] + lab.settings.therapy.approach_s
    assert len(pulses_s) > 5 and contact_s <= pulses_s.min() < pulses_s.max() < contact_s + 1
    assert not verify(path).mismatch_times_s
