from datetime import date

import numpy as np
import pytest

from bci.records.people import Person
from calibration.wizard.progress import PainRatings, Progress, progress_path
from study.analysis.calibrations import compare_features, read_calibrations
from tests.study.conftest import CHANNELS, RATE_HZ, write_record


def calibrate(study, subject, focus, rest):
    """A patient whose alpha halves, in amplitude, in three blocks of focus."""
    person = Person.at(study.folder, subject)
    times_s = np.arange(64 * RATE_HZ) / RATE_HZ
    alpha = np.sin(2 * np.pi * 10 * times_s) * np.where((times_s - 4) % 20 < 10, 20, 10)
    noise = np.random.default_rng([*subject.encode()]).normal(0, 1, (len(alpha), len(CHANNELS)))
    markers = [(4 + 10 * n, ("rest", "pain")[n % 2]) for n in range(6)] + [(63.9, "end")]
    path, header = person.new_recording_path("calibration"), study.header(subject, "calibration")
    write_record(path, header, 64, markers=markers, eeg=alpha[:, None] + noise)
    changes = {"protocol": "patient", "recordings": (path.relative_to(person.folder).as_posix(),)}
    header.profile.model_copy(update=changes).save(person.profile_path)
    Progress(
        subject=subject, protocol="patient", simulated=True, day=date.today(), frequency_hz=50,
        ratings=PainRatings(focus=focus, rest=rest),
    ).save(progress_path(person))  # fmt: skip
    return path


def test_ratings_and_features_are_compared_across_people(report, study, no_pixels):
    for subject, focus, rest in (("A", 7, 4), ("B", 8, 6), ("C", 6, 5)):
        calibrate(study, subject, focus, rest)
    calibrate(study, "D", 7, None).unlink()
    found = read_calibrations(study.folder, "ABCD")
    alpha = compare_features(found.features["patient", "eeg"])["alpha power"]
    assert alpha.comparison.pairs["pain", "rest"].mean == pytest.approx(np.log(1 / 4), abs=0.1)
    assert alpha.corrected_p < 0.05 and len(found.features["patient", "sc"]) == 11
    text = report("data")["text"]
    assert "7.0 during focus (4 people) and 5.0 during rest (3 people)" in text
    assert "Focus vs Rest 3 2.00" in text and "Alpha power 3 \N{MINUS SIGN}" in text
    assert "The features of D are left out" in text
