"""Records with known contents, written straight to disk."""

import re
from contextlib import contextmanager
from datetime import date, timedelta
from html import unescape
from pathlib import Path

import numpy as np
import pytest

from bci.formats.xdf.writer import XdfWriter
from bci.records import record
from bci.records.people import Person
from bci.records.record import Event, Header
from bci.settings import Settings
from bci.treatment.profile import Levels, Profile
from bci.treatment.therapy import Wave
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.training import train
from devices.simulated.person import SimulatedPerson
from study.assignment import assigned
from tests.recordings import write_recording

START_S = 1000.0
RATE_HZ = 128
CHANNELS = Settings().decoding.channels


def write_record(path, header, length_s, events=(), markers=(), tables=None, eeg=None, sc=None):
    """Times count from the first sample."""
    rng = np.random.default_rng(0)
    eeg = rng.normal(0, 10, (int(length_s * RATE_HZ), len(CHANNELS))) if eeg is None else eeg
    sc = np.linspace(5, 6, int(length_s * 5), endpoint=False) if sc is None else sc
    texts = {
        record.HEADER: [(0, header.dumps())],
        record.EVENTS: [(event.time_s, event.dumps()) for event in events],
        record.MARKERS: markers,
    }
    with XdfWriter(path) as writer:
        for kind, names, rate_hz, unit, samples in (
            ("EEG", CHANNELS, RATE_HZ, "microvolts", eeg),
            ("EDA", ("EDA",), 5, "microsiemens", sc),
        ):
            stream = writer.add_stream(kind, kind, names, rate_hz, "float32", unit=unit)
            writer.write(stream, START_S + np.arange(len(samples)) / rate_hz, samples)
        for name, rows in texts.items():
            stream = writer.add_stream(name, name, ("text",), 0, "string")
            writer.write(stream, [START_S + row[0] for row in rows], [row[1] for row in rows])
        for name, columns in record.COLUMNS.items():
            rows = np.reshape((tables or {}).get(name, ()), (-1, 1 + len(columns)))
            stream = writer.add_stream(name, name, columns, 0, "double64")
            writer.write(stream, START_S + rows[:, 0], rows[:, 1:])
    return path


class Study:
    """The folder `data`, where the commands look by default."""

    started_at = None  # of the next run, if not now

    def __init__(self, model):
        self.model, self.folder = model, Path("data")

    def header(self, subject, task="run"):
        levels = Levels(amplitude_ma=10, low_width_us=100, high_width_us=200)
        profile = Profile(
            subject=subject, protocol="healthy", measured_on=date.today(), frequency_hz=50,
            tibial=levels, peroneal=levels, simulated=True,
        )  # fmt: skip
        model = self.model if task == "run" else None
        more = {"model": model, "profile": profile}
        more |= {"started_at": self.started_at} if self.started_at else {}
        if self.started_at:
            self.started_at += timedelta(microseconds=1)
        return Header(subject=subject, task=task, settings=Settings(), **more)

    @contextmanager
    def assigned(self, subject, condition=None, yoke=None):
        path = Person.at(self.folder, subject).new_recording_path("run")
        self.said = []
        with assigned(self.header(subject), path, None, condition, yoke, self.said.append) as plan:
            yield path, plan[0]

    def run(self, subject, condition=None, **how):
        with self.assigned(subject, condition) as (path, header):
            return self.write_run(path, header, **how)

    def write_run(
        self, path, header, length_s=40, armed=True, therapies_s=(6, 30), fault=None,
        planned=50, shown=True, unable_from_s=None,
    ):  # fmt: skip
        """Pain from 4 to 8 s and from 16 to 20 s. A therapy is 50 pulses of 2 uC."""
        therapies_s = [t for t in header.schedule_s or therapies_s if t < length_s]
        events = [Event(0, "state", "Armed", {"state": "armed"})] * armed
        current = armed and header.condition != "sham"
        for number, time_s in enumerate(therapies_s, 1):
            wave = vars(Wave.starting(START_S + time_s, header.settings.therapy))
            which = {"number": number, "armed": armed}
            counts = {"planned": planned, "delivered": 50, "acknowledged": 50, "charge_mc": 0.1}
            outcome = {name: each * current for name, each in counts.items()} | {"shown": shown}
            events.append(Event(time_s, "therapy", "Therapy", wave | which))
            events += [Event(time_s + 1.5, "drawn", "Drawn", which | {"skew_s": 0.012})] * shown
            events.append(Event(min(time_s + 6, length_s), "delivery", "Given", which | outcome))
        if unable_from_s is not None:
            events.append(Event(unable_from_s, "unable", "Unable", {"cause": "Cz is loose."}))
        events.sort(key=lambda event: event.time_s)
        if fault:
            events.append(Event(length_s, "fault", fault, {"state": "faulted"}))
        decisions = [
            (t, 0.4, 0.4, 0.4, t in therapies_s, t in therapies_s, 0.02, 0, 0, 0)
            for t in np.arange(0.5, length_s + 0.1, 0.5)
        ]
        pulses = [
            (t, 0, 10, 200, START_S + t)
            for start_s in therapies_s
            for t in start_s + 1.5 + np.arange(50) / 50
            if armed and header.condition != "sham"
        ]
        markers = [(4, "pain"), (8, "end"), (16, "pain"), (20, "end"), (22, "=1+1\t<b>")]
        tables = {record.DECISIONS: decisions, record.PULSES: pulses}
        return write_record(path, header, length_s, events, markers, tables)

    def validate(self, subject, condition, ratings, evoked_uv=0.0, rise_us=0.0, artefact_uv=0.0):
        """A painful stimulus every 6 s for each rating, then five that are not painful."""
        labels = ["pain"] * len(ratings) + ["nonpain"] * 5
        length_s = 6 * len(labels) + 6
        rng = np.random.default_rng([*subject.encode(), *condition.encode()])
        eeg = rng.normal(0, 2, (length_s * RATE_HZ, len(CHANNELS)))
        sc = np.full(length_s * 5, 5.0)
        events, markers = [Event(0, "condition", condition, {"condition": condition})], []
        for trial, (label, rating) in enumerate(zip(labels, [*ratings, *[1] * 5], strict=True), 1):
            onset_s = 6 * trial - 3
            markers.append((onset_s, label))
            data = {"trial": trial, "label": label, "rating": rating}
            events.append(Event(onset_s + 5, "rating", "Rated", data))
            first = onset_s * RATE_HZ
            eeg[first : first + 12] += artefact_uv
            if label == "pain":
                wave = evoked_uv / 2 * np.sin(np.linspace(0, 2 * np.pi, 32))
                eeg[first + 26 : first + 58] += wave[:, None]
                sc[5 * onset_s + 10 : 5 * onset_s + 20] += rise_us
        path = Person.at(self.folder, subject).new_recording_path("validation")
        header = self.header(subject, "validation")
        return write_record(path, header, length_s, events, markers, eeg=eeg, sc=sc)


@pytest.fixture(scope="session")
def calibrated(tmp_path_factory):
    """A person's folder with a model and the recording that it was trained on."""
    person = Person.at(tmp_path_factory.mktemp("study"), "P01")
    plan, path = plan_trials("healthy", 18), person.new_recording_path("calibration")
    recording = SimulatedPerson(rate_hz=RATE_HZ).record(plan, plan_length_s(plan))
    write_recording(path, recording)
    model = train([recording], Settings(), decoder="classic", subject="P01")
    model = model.model_copy(update={"files": (path.name,)})
    model.save(person.model_path)
    return person, model


@pytest.fixture
def study(calibrated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study(calibrated[1])


@pytest.fixture
def report(cli):
    def write(*arguments):
        result = cli("report", *arguments, "--out", "page.html", "--json").json
        html = Path("page.html").read_text("utf-8")
        assert "<script" not in html and "://" not in html
        text = unescape(" ".join(re.sub(r"<[^>]*>", " ", html.partition("<body>")[2]).split()))
        return result | {"text": text, "figures": html.count("<img")}

    return write
