from pathlib import Path

import pytest

from bci.errors import InputError
from bci.records.account import account_of
from bci.records.record import PULSES, read_record
from bci.records.verify import verify

STORED = Path(__file__).parents[2] / "stored"


def test_a_recording_of_format_1_opens_whole_and_verifies():
    record = read_record(STORED / "recording-v1.xdf")
    assert (record.header.subject, record.header.schedule_s) == ("P01", (2.5,))
    assert record.header.profile.tibial.amplitude_ma == 8
    assert record.header.model.eeg.channels == ("C3", "C4")
    assert len(record.tables[PULSES]["time_s"]) == 50
    assert "therapy" in [event.kind for event in record.events]
    found = verify(STORED / "recording-v1.xdf")
    assert (found.decisions, found.mismatch_times_s, found.warnings) == (11, [], ())


def test_a_recording_of_format_2_holds_a_paused_visit_made_weaker_and_verifies():
    record = read_record(STORED / "recording-v2.xdf")
    assert (record.header.visit_s, record.visit_times_s[[0, -1]].tolist()) == (4, [0, 4])
    (therapy,) = account_of(record).therapies
    assert (therapy.planned, therapy.acknowledged, therapy.shown) == (50, 50, True)
    assert record.tables[PULSES]["width_us"].max() == 270
    assert not verify(STORED / "recording-v2.xdf").mismatch_times_s


def test_a_recording_cut_anywhere_verifies_or_is_refused_in_words(tmp_path):
    content, decisions = (STORED / "recording-v1.xdf").read_bytes(), []
    for length in range(0, len(content), 499):
        (tmp_path / "cut.xdf").write_bytes(content[:length])
        try:
            found = verify(tmp_path / "cut.xdf")
        except InputError:
            assert not decisions
        else:
            assert not found.mismatch_times_s
            decisions.append(found.decisions)
    assert decisions == sorted(decisions) and set(decisions) == set(range(12))


def test_another_programs_recording_is_refused():
    with pytest.raises(InputError, match="not recorded by pain-bci"):
        verify(STORED / "signals-v1.xdf")
