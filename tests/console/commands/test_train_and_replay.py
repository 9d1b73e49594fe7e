import csv
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from bci.model import Model
from bci.records.people import Person
from bci.treatment.profile import Levels, Profile
from bci.treatment.trials import plan_length_s, plan_trials
from devices.simulated.person import SimulatedPerson
from tests.recordings import write_recording
from tests.released import lost_keys

MOVEMENT = ["--label", "T0=rest", "--label", "T1=pain", "--label", "T2=pain"]
FOREIGN = {"pain": "cue,side=1", "rest": "cue,side=0"}


def write(path, count=15, day=0, protocol="healthy", rate_hz=125, names=None):
    plan = plan_trials(protocol, count, day)
    recording = SimulatedPerson(0, rate_hz, day).record(plan, plan_length_s(plan))
    markers = [m._replace(text=(names or {}).get(m.text, m.text)) for m in recording.markers]
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write_recording(path, replace(recording, markers=tuple(markers)))
    return path


def test_train_then_replay(cli):
    labels = [part for label, text in FOREIGN.items() for part in ("--label", f"{text}={label}")]
    trained = cli("train", write("a.xdf", names=FOREIGN), "--out", "m.json", *labels, "--json")
    assert lost_keys("train", trained.json) == []
    for modality in ("eeg", "sc"):
        assert {"window_accuracy", "trial_accuracy", "trial_auc"} < set(trained.json[modality])

    other = write("b.xdf", 6, 1, names=FOREIGN)
    closed = cli("replay", other, "--model", "m.json", "--csv", "steps.csv", "--json").json
    assert closed["scored"] == {"pain": 2, "nonpain": 2, "rest": 2}  # by the model's own labels
    rows = list(csv.DictReader(Path("steps.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time_s", "p_eeg", "p_sc", "p_fused", "triggered"]
    assert (len(rows), rows[0]["time_s"], rows[0]["p_sc"]) == (160, "0.5", "")
    assert sum(int(row["triggered"]) for row in rows) == closed["therapies"] > 0

    opened = cli("replay", "a.xdf", "--model", "m.json", "--open-loop")
    assert "0 therapies" in opened.out
    assert "trial AUC" in opened.out
    assert "trained on a.xdf" in opened.err

    assert not any("threshold" in warning for warning in closed["warnings"])
    model = Model.load(Path("m.json"))
    unreachable = model.trigger.model_copy(update={"threshold": 1})
    model.model_copy(update={"trigger": unreachable}).save(Path("strict.json"))
    assert "No pain reached the threshold" in cli("replay", other, "--model", "strict.json").err

    refused = cli("replay", write("c.xdf", 3, rate_hz=250), "--model", "m.json", status=2)
    assert "125 Hz, and this EEG has 250 Hz" in refused.err
    assert (
        "also an input" in cli("replay", other, "--model", "m.json", "--csv", other, status=2).err
    )


def test_skin_conductance_trains_and_replays_alone(cli):
    out = cli("train", write("a.xdf"), "--out", "m.json", "--modality", "sc").out
    assert "Skin conductance told pain from rest" in out
    assert "eeg" not in cli("replay", "a.xdf", "--model", "m.json", "--json").json


def test_a_subject_stands_for_their_files_and_keeps_the_earlier_model(cli):
    assert "calibrate --subject P01" in cli("train", "--subject", "P01", status=2).err
    person, levels = (
        Person.at("data", "P01"),
        Levels(amplitude_ma=5, low_width_us=50, high_width_us=99),
    )
    write(person.folder / "a.xdf", 6, protocol="patient")
    Profile(
        subject="P01", protocol="patient", measured_on=date(2025, 1, 1), frequency_hz=50,
        tibial=levels, peroneal=levels, recordings=("a.xdf",),
    ).save(person.profile_path)  # fmt: skip
    for decoder in ("classic", "riemann"):
        cli("train", "--subject", "P01", "--decoder", decoder)
    model = Model.load(person.model_path)
    assert (model.subject, model.protocol, model.decoder) == ("P01", "patient", "riemann")
    assert Model.load(person.file("model.1.json")).decoder == "classic"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "a.xdf"], "--out MODEL"),
        (["train", "a.xdf", "--out", "a.xdf"], "also an input"),
        (["train", "a.xdf", "--out", "."], "is a folder"),
        (["train", "a.xdf", "--out", "m.json"], "1 pain, 1 nonpain, 1 rest"),
        (["train", "a.xdf", "--out", "m.json", "--label", "T1"], "MARKER=pain"),
        (["replay", "a.xdf", "--model", "a.xdf"], "not a whole pain-bci model"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, message):
    write("a.xdf", 3)
    assert message in cli(*arguments, status=2).err
    assert [path.name for path in Path().iterdir()] == ["a.xdf"]


@pytest.mark.parametrize("decoder", ["classic", "riemann"])
def test_real_movement_is_decoded_in_an_unseen_run(cli, shared_data, decoder):
    *training, test = (shared_data / "eegmmidb" / f"S004R{run:02}.edf" for run in (3, 7, 11))
    cli("train", *training, "--out", "m.json", "--decoder", decoder, *MOVEMENT)
    result = cli("replay", test, "--model", "m.json", "--open-loop", "--json").json
    assert result["eeg"]["trial_auc"] > 0.85


def test_labrecorder_files_with_offsets_and_commas_train_and_replay(cli, shared_data):
    *training, test = sorted((shared_data / "xdf" / "bci-essentials").glob("*.xdf"))
    labels = ["--label", "switch,3,1,2=pain", "--label", "switch,3,2,2=rest"]
    trained = cli("train", *training, "--out", "m.json", *labels, "--json").json
    assert len(trained["eeg"]["trial_labels"]) == 14
    assert cli("replay", test, "--model", "m.json", "--json").json["eeg"]["rejected_share"] < 0.2


def test_replay_tells_of_a_live_runs_faults(cli):
    stored = Path(__file__).parents[2] / "stored"
    arguments = ("--model", stored / "model-v1-classic.json", "--json")
    assert cli("replay", stored / "recording-v1.xdf", *arguments).json["faults"] == []
    content = (stored / "recording-v1.xdf").read_bytes()
    Path("run.xdf").write_bytes(content.replace(b'"kind": "state"', b'"kind": "fault"', 1))
    result = cli("replay", "run.xdf", *arguments)
    (fault,) = result.json["faults"]
    assert f"had a fault at {fault['time_s']:.1f} s: {fault['text']}" in result.err
