from datetime import date
from types import SimpleNamespace

import pytest

from bci.safety.arming import Consent, allowance_of, model_problems, profile_problems
from bci.settings import Settings
from bci.treatment.profile import Levels, Profile
from bci.treatment.therapy import therapy_trains

TODAY = date(2026, 3, 2)
LEVELS = Levels(amplitude_ma=8, low_width_us=100, high_width_us=300)
PROFILE = Profile(
    subject="P01",
    protocol="healthy",
    measured_on=TODAY,
    frequency_hz=50,
    tibial=LEVELS,
    peroneal=LEVELS.model_copy(update={"amplitude_ma": 6}),
    pain=LEVELS,
)


@pytest.mark.parametrize(
    ("owner", "beats_chance", "override", "cause"),
    [
        ("P01", True, False, None),
        ("P02", True, True, "belongs to P02"),
        (None, True, True, "names no person"),
        ("P01", False, False, "--override-chance"),
        ("P01", False, True, None),
    ],
)
def test_the_model_must_be_the_persons_own_and_beat_chance(owner, beats_chance, override, cause):
    model = SimpleNamespace(subject=owner, beats_chance=beats_chance)
    problems = model_problems("P01", model, Consent(override_chance=override))
    assert [cause in problem for problem in problems] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("changes", "settings", "confirmed", "cause"),
    [
        ({}, {}, False, None),
        ({"subject": "P02"}, {}, True, "belong to P02"),
        ({"measured_on": date(2026, 3, 1)}, {}, False, "--confirm-thresholds"),
        ({"measured_on": date(2026, 3, 1)}, {}, True, None),
        ({}, {"limits": {"amplitude_ma": 7}}, True, "limits.amplitude_ma"),
        ({}, {"therapy": {"frequency_hz": 80}}, True, "this person's calibration"),
    ],
)
def test_thresholds_must_be_own_current_and_within_limits(changes, settings, confirmed, cause):
    profile, consent = PROFILE.model_copy(update=changes), Consent(confirmed_thresholds=confirmed)
    problems = profile_problems("P01", profile, Settings(**settings), consent, TODAY)
    assert [cause in problem for problem in problems] == ([True] if cause else [])


def test_therapy_cannot_use_the_pain_channel():
    assert [p.channel for p in allowance_of(PROFILE, Settings()).pulses] == [0, 1]
    assert [p.channel for p in allowance_of(PROFILE, Settings(), pain=True).pulses] == [0, 1, 2]


def test_therapy_widths_follow_a_gaussian_between_the_calibrated_two():
    tibial, peroneal = therapy_trains(PROFILE, Settings())
    assert (tibial.amplitude_ma, peroneal.amplitude_ma, tibial.duration_s) == (8, 6, 3)
    widths_us = tibial.widths_us
    assert widths_us == widths_us[::-1]
    assert (widths_us[0], widths_us[75]) == (102, 300)
    assert widths_us[100] == pytest.approx(100 + 200 * 0.607, abs=3)  # one SD from the peak
