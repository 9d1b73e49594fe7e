from pathlib import Path

import numpy as np
import pytest

from bci.signals import Signal
from study.analysis.responses import eeg_responses
from study.analysis.validation import CONDITIONS, analyse


def test_responses_are_recovered_under_the_stimulus_artefact(study):
    ratings = [9 - trial / 4 for trial in range(12)]
    study.validate("P01", "tens", ratings, evoked_uv=20, rise_us=0.4, artefact_uv=3000)
    (block,) = analyse(study.folder).blocks
    pain, nonpain = block.measures["pain"], block.measures["nonpain"]
    assert (pain["rating"], pain["slope"], nonpain["rating"]) == pytest.approx((7.625, -0.25, 1))
    assert (pain["sc"], nonpain["sc"]) == pytest.approx((0.4, 0))
    assert pain["evoked"] == pytest.approx(20, rel=0.1) and nonpain["evoked"] < 3
    assert block.clean_trials == 12


def test_halved_alpha_shows_through_the_spikes_of_tens():
    times_s, onsets_s = np.arange(16_000) / 500, range(4, 32, 4)
    samples = 20 * np.sin(2 * np.pi * 10 * times_s) * np.where(times_s % 4 < 2, 0.5, 1)
    samples[::10] += 900 * np.cos(np.pi * times_s[::10] / 4) ** 2
    eeg = Signal("EEG", ("Cz",), 500, times_s, samples[:, None].astype(np.float32))
    measures, clean = eeg_responses(eeg, onsets_s)
    assert (measures["alpha"], clean) == (pytest.approx(-6, abs=0.5), 7)


def test_rehearsals_are_not_pooled_with_people(study, monkeypatch):
    study.validate("P01", "vr", [5] * 10)
    real = study.header("P02", "validation").model_copy(update={"profile": None})
    monkeypatch.setattr(study, "header", lambda *_: real)
    study.validate("P02", "vr", [7] * 10)
    assert analyse(study.folder).values("rating")["vr"] == {"P02": 7}


def test_false_starts_repeats_and_spoilt_eeg_are_named(study):
    study.validate("P01", "vr", [9] * 2)
    study.validate("P01", "vr", [5] * 12, evoked_uv=900)
    study.validate("P01", "vr", [7] * 10)
    found = analyse(study.folder)
    assert found.values("rating")["vr"] == {"P01": 5}
    assert found.values("evoked")["vr"] == {}
    warnings = " ".join(found.warnings)
    assert "with 2 painful stimuli" in warnings and "run-02_eeg.xdf is used" in warnings


def test_the_person_is_the_unit_and_too_few_are_called_so(cli, study):
    for person in range(3):
        for level, condition in enumerate(CONDITIONS):
            ratings = np.full(10, 4 + level * (1 + person / 4)).tolist()
            study.validate(f"P{person}", condition, ratings, rise_us=0.1 * level)
    finding = cli("report", "data", "--out", "study.html", "--json").json["finding"]
    assert "3.8 points lower under VR with TENS" in finding and "3 people, too few" in finding
    page = Path("study.html").read_text("utf-8")
    assert "in 3 people who had them all" in page and "χ² = 9.0" in page
    assert "Data: Simulated" in page
