"""A live rig whose person is always in pain, so that a missing trigger means something."""

import json
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from bci.decoding.arrays import Array
from bci.decoding.classifiers import Linear
from bci.records.people import Person
from bci.records.record import Header
from bci.safety.arming import Consent
from bci.settings import Settings
from bci.signals import TRIAL_END, Marker
from bci.treatment.profile import Levels, Profile
from calibration.training import train
from devices.rig import open_run
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import NOTHING, Stretch
from devices.simulated.rig import Rig, private_settings

RATE_HZ = 250
PAIN_GAIN = 0.3
QUICK = {"approach_s": 0.5, "contact_s": 0.5, "retreat_s": 0.5, "refractory_s": 2}


class Sufferer:
    """A `Player`. Tests swap `mangle` to spoil what it plays."""

    def __init__(self):
        self._person = SimulatedPerson(rate_hz=RATE_HZ, day=1)
        self.channels, self.rate_hz = self._person.channels, RATE_HZ
        self._eeg_count = self._sc_count = 0
        self.mangle = lambda stretch: stretch

    def play(self, until_s):
        eeg = sc = NOTHING
        if count := int(until_s * RATE_HZ) - self._eeg_count:
            times_s, samples = self._person.eeg(count)
            eeg, self._eeg_count = (times_s, PAIN_GAIN * samples), self._eeg_count + count
        if count := int(until_s * 5) - self._sc_count:
            sc, self._sc_count = self._person.sc(count), self._sc_count + count
        return self.mangle(Stretch(eeg, sc, []))

    def stimulate(self, pulse):
        pass


@pytest.fixture(scope="session")
def model():
    return trained()


@cache
def trained(decoder="classic"):
    recording = SimulatedPerson(rate_hz=RATE_HZ).record([], 130)
    times_s, samples = recording.eeg.times_s, recording.eeg.samples
    gain = np.where(times_s % 10 < 5, 1, PAIN_GAIN)[:, None]
    eeg = replace(recording.eeg, samples=((samples - samples[0]) * gain).astype(np.float32))
    markers = [
        marker
        for n in range(24)
        for marker in (Marker(5 * n + 6, ("pain", "rest")[n % 2]), Marker(5 * n + 9, TRIAL_END))
    ]
    recording = replace(recording, eeg=eeg, markers=tuple(markers))
    return train([recording], Settings(), decoder=decoder, subject="P01")


def always_pain(model):
    """A model of skin conductance alone."""
    weights = Array.of(np.zeros(model.sc.classifier.feature_shape))
    changes = {"classifier": Linear(weights=weights, intercept=4), "weight": 1.0}
    return model.model_copy(update={"eeg": None, "sc": model.sc.model_copy(update=changes)})


@pytest.fixture
def lab(model, tmp_path):
    """The rig, and the header of a run on it."""
    settings = private_settings(Settings(therapy=QUICK, study={"folder": str(tmp_path)}))
    levels = Levels(amplitude_ma=8, low_width_us=100, high_width_us=300)
    profile = Profile(
        subject="P01",
        protocol="healthy",
        measured_on=date.today(),
        frequency_hz=50,
        tibial=levels,
        peroneal=levels,
    )
    header = Header(subject="P01", task="run", settings=settings, model=model, profile=profile)
    player = Sufferer()
    with Rig(settings, player) as rig:
        yield SimpleNamespace(
            rig=rig, twin=rig.twin, player=player, header=header, settings=settings
        )


@pytest.fixture
def live(lab, tmp_path):
    """An armed run. `live.end()` closes it."""
    with ExitStack() as stack:
        lab.run = stack.enter_context(open_run(lab.header, tmp_path / "run.xdf"))
        lab.run.arm(Consent(confirmed_thresholds=True))
        lab.end = stack.close
        lab.log = lambda: "\n".join(event.text for event in list(lab.run.session.journal.events))
        yield lab


@pytest.fixture
def config(lab, tmp_path):
    """The lab's settings as a file, and the person's model and profile in their folder."""
    person = Person.at(tmp_path, "P01")
    lab.header.model.save(person.model_path)
    lab.header.profile.save(person.profile_path)
    lines = []
    for section, values in lab.settings.model_dump(mode="json", exclude_defaults=True).items():
        lines += [f"[{section}]", *(f"{key} = {json.dumps(v)}" for key, v in values.items())]
    path = tmp_path / "config.toml"
    path.write_text("\n".join(lines))
    return path
