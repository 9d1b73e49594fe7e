from itertools import product
from pathlib import Path

import numpy as np
import pytest

from bci.formats.tables import read_table, write_table
from biomarkers.cohort import preprocessing
from biomarkers.cohort.simulate import CHANNELS, COUPLED, P300_S, simulate_recording
from biomarkers.inference import clusters
from biomarkers.learning import regressors
from biomarkers.studies.severity_model import SeverityModel
from console.commands import biomarkers
from console.commands.biomarkers import demo
from tests.released import lost_keys

STORED = Path(__file__).parents[2] / "stored" / "severity-model-v1.json"
pytestmark = pytest.mark.filterwarnings("ignore:Some inputs do not have OOB scores")


@pytest.fixture(autouse=True)
def small_forest(monkeypatch):
    monkeypatch.setattr(regressors, "TREES", 4)


def test_the_demo_finds_what_it_planted_and_its_model_rates_new_people(cli, monkeypatch, no_pixels):
    for name, value in {"PEOPLE": 8, "DURATION_S": 21, "SHUFFLES": 3}.items():
        monkeypatch.setattr(demo, name, value)
    monkeypatch.setattr(clusters, "SHUFFLES", 19)
    # ICA is slow, and has tests of its own.
    monkeypatch.setattr(preprocessing, "remove_ocular_components", lambda *_: 0)
    found = cli("biomarkers", "demo", "--jobs", 1, "--json").json
    assert lost_keys("biomarkers demo", found) == []

    assert min(found["spectra"]["tests"], key=lambda test: test["p"])["p_fdr"] < 0.05
    edges = read_table(found["connectivity"]["tables"]["edges"])
    strongest = np.argmax(edges.numbers("mean"))
    assert tuple(edges.texts(end)[strongest] for end in ("node_a", "node_b")) == COUPLED
    assert "spherical head" in found["sources"]["space"]
    assert found["oddball"]["p300_latency_ms"] == pytest.approx(1000 * P300_S, abs=25)
    assert found["classify"]["subject_accuracy"] >= 0.75
    assert found["classify"]["cached"] == 8  # it shares its features with the spectra
    assert found["classify"]["as_published"]["optimistic"]
    assert found["severity"]["nested_r2"] > 0.5
    for study in found.keys() - {"manifest"}:
        assert "Data: simulated" in Path(found[study]["report"]).read_text(encoding="utf-8")

    for name, pain in {"sub-A_eeg.fif": 0, "sub-B_eeg.fif": 6}.items():
        simulate_recording(99, pain, 21).save(name, verbose="error")
    model = found["severity"]["model"]
    cli("biomarkers", "apply", model, "sub-A_eeg.fif", "sub-B_eeg.fif", "--jobs", 1)
    table = read_table("results/predictions.csv", ["subject", "file", "predicted"])
    assert table.texts("subject") == ["A", "B"]
    assert table.texts("model_source") == ["simulated"] * 2
    assert table.numbers("predicted") == pytest.approx([0, 6], abs=2)


def test_severity_from_a_table_keeps_users_text_as_text(cli):
    x = np.random.default_rng(0).normal(size=(10, 2))
    rows = [[f"=P{n}", 5 + 2 * a, a, b] for n, (a, b) in enumerate(x)]
    write_table("t.csv", ["subject", "<b>$\\x{$", "<i>$\\y{$", "other"], rows)
    options = ["--features", "t.csv", "--jobs", 1, "--json"]
    found = cli(
        "biomarkers", "severity", "--target", "<b>$\\x{$", "--permutations", 0, *options
    ).json
    assert found["nested_r2"] > 0.99
    assert found["permutation_p"] is None
    html = Path(found["report"]).read_text(encoding="utf-8")
    assert "<b>" not in html
    assert "<i>" not in html
    assert "\n'=P0," in Path(found["tables"]["predictions"]).read_text(encoding="utf-8")
    applied = cli("biomarkers", "apply", found["model"], *options).json["predictions"]
    assert [row["predicted"] for row in applied] == pytest.approx([row[1] for row in rows])


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_model_keeps_the_preprocessing_that_it_learnt_from(version):
    model = SeverityModel.load(STORED.with_name(f"severity-model-v{version}.json"))
    assert model.preset.revision == version


def test_a_version_1_model_still_opens_and_flags_strangers(cli):
    write_table("t.csv", ["subject", "beta_asymmetry"], [["A", -1], ["B", 9], ["C", None]])
    rows = cli("biomarkers", "apply", STORED, "--features", "t.csv", "--json").json["predictions"]
    assert [row["predicted"] for row in rows] == [6, -34, None]
    assert [row["out_of_range"] for row in rows] == [False, True, False]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("classify m.csv", "Too few people for 5 folds"),
        ("severity m.csv --target nrs", "nrs"),
        ("severity m.csv --target pain", "no channel Fp1"),
        ("severity --target pain", "a manifest or --features"),
        ("oddball m.csv", "no marker 1, 2"),
        ("spectra m.csv --reference Oz", "no channel Oz"),
        ("connectivity m.csv --atlas destrieux", "Add --space sources"),
        ("connectivity m.csv --space sources --anatomy nowhere", "nowhere lacks"),
        ("apply m.csv 0_raw.fif", "not a whole pain-bci severity model"),
    ],
)
def test_what_is_missing_is_named_before_any_long_work(cli, arguments, named):
    simulate_recording(0, duration_s=2, channels=CHANNELS[1:]).save("0_raw.fif", verbose="error")
    for n in range(1, 8):
        Path(f"{n}_raw.fif").write_bytes(Path("0_raw.fif").read_bytes() * (n == 1))
    rows = [[f"{n}_raw.fif", n, "ab"[n % 2], n] for n in range(8)]
    write_table("m.csv", ["file", "subject", "group", "pain"], rows)
    assert named in cli("biomarkers", *arguments.split(), "--jobs", 1, status=2).err
    assert not Path("results").exists()


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(biomarkers, "find_spec", lambda name: name != "shap")
    assert 'pip install -e ".[biomarkers]"' in cli("biomarkers", "demo", status=2).err


def test_a_bids_root_brings_its_groups_covariates_sessions_and_bad_channels(
    cli, monkeypatch, no_pixels
):
    monkeypatch.setattr(clusters, "SHUFFLES", 19)
    for n, session in product(range(6), ("pre", "post")):
        (folder := Path(f"set/sub-{n}/ses-{session}/eeg")).mkdir(parents=True)
        pain = 8 * (n % 2 and session == "pre")
        raw = simulate_recording(2 * n + len(session), pain, 8, 100, CHANNELS[2:17:3])
        raw.export(folder / f"sub-{n}_ses-{session}_task-rest_eeg.edf", verbose="error")
    people = [[f"sub-{n}", ["control", "pain"][n % 2], 40 + n * n] for n in range(6)]
    write_table("set/participants.tsv", ["participant_id", "group", "age"], people)
    channels = [[name, "EEG", "uV", "bad" if name == "T8" else "good"] for name in raw.ch_names]
    write_table("set/sub-0/sub-0_channels.tsv", ["name", "type", "units", "status"], channels)
    common = ["set", "--segment-s", 4, "--covariate", "age", "--jobs", 1, "--json"]

    found = cli("biomarkers", "spectra", *common, "--condition", "session").json
    theta = [t for t in found["tests"] if (t["band"], t["measure"]) == ("theta", "relative_power")]
    assert [test["effect"] for test in theta] == ["group", "condition", "group x condition"]
    assert theta[2]["contrast"] == "control (post - pre) - pain (post - pre)"
    assert theta[2]["cohens_d"] > 1
    assert theta[2]["df_error"] == 6 - 2 - 1  # people, less the groups and age
    files = read_table(found["tables"]["files"])
    assert files.texts("bad_channels")[:3] == ["T8", "T8", ""]
    assert files.texts("condition")[:2] == ["post", "pre"]

    options = ["--model", "riemann", "--folds", 3, "--repeats", 2, "--permutations", 0]
    found = cli("biomarkers", "classify", *common, *options).json
    assert {"covariates alone", "riemann below 30 Hz"} == set(found["baselines"])
    assert found["segment_accuracy_spread"]["sd"] is not None
