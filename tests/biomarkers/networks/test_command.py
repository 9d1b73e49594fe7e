import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from bci.formats.tables import read_table, write_table
from biomarkers.cohort.simulate import CHANNELS, simulate_recording
from console.commands.biomarkers import neural

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests" / "stored"
needs_torch = pytest.mark.skipif(not find_spec("torch"), reason="needs the deep extra")


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("cohort"), []
    for n in range(6):
        raw = simulate_recording(n, 8 * (n % 2), 16, 100, CHANNELS[3:17:3], tones=True)
        raw.save(folder / f"{n}_raw.fif", verbose="error")
        rows.append([f"{n}_raw.fif", n, ["<b>", "pain"][n % 2], n, "XY"[n // 4]])
    write_table(folder / "m.csv", ["file", "subject", "group", "nrs", "site"], rows)
    return folder / "m.csv"


@needs_torch
@pytest.mark.parametrize(
    ("options", "split", "table"),
    [
        ("cnn --marker 1 --marker 2 --cv file --folds 2 --as-published", "by file", "losses"),
        ("cnn --pli --band theta --band beta --test-on Site=y", "by subject, tested on", "bands"),
        ("gcn --segment-s 8 --trials 2 --top-k 4 --test-on site=Y", "by subject, tested", "search"),
        ("ggn --segment-s 4 --target nrs --permutations 1", "by subject", "ratings"),
    ],
)
def test_a_network_is_scored_beside_the_lasso_stored_and_applied(
    cli, no_pixels, manifest, options, split, table
):
    common = ["--jobs", 1, "--json"]
    arguments = [manifest, "--passes", 2, "--repeats", 2, "--model", *options.split(), *common]
    found = cli("biomarkers", "classify", *arguments).json
    assert found["split"].startswith(split)
    lasso = found["baselines"]["lasso"]
    assert list(map(sum, lasso["confusion"])) == list(map(sum, found["confusion"]))
    assert found["baselines"]["riemann"]["repeats"] == found["repeats"] == 2
    assert ("as_published" in found) == ("--as-published" in options)
    assert len(read_table(found["tables"][table]))
    assert "<b>" not in Path(found["report"]).read_text(encoding="utf-8")

    new = manifest.with_name("1_raw.fif")
    rows = cli("biomarkers", "apply", found["weights"], new, *common).json["predictions"]
    assert [row.get("condition") for row in rows] == (["1", "2"] if "marker" in options else [None])
    assert sum(rows[0][f"p_{name}"] for name in found["classes"]) == pytest.approx(1)
    assert ("predicted" in rows[0]) == ("--target" in options)


def test_the_published_split_is_called_optimistic_after_the_finding(cli, no_pixels, manifest):
    options = ["--as-published", "--no-ica", "--segment-s", 4, "--folds", 3]
    options += ["--permutations", 0, "--jobs", 1]
    finding, aside, *_ = cli("biomarkers", "classify", manifest, *options).out.splitlines()
    assert "published" not in finding
    assert aside.startswith("As published, which is optimistic")


@needs_torch
@pytest.mark.parametrize("kind", ["v1-cnn", "v1-gcn", "v1-ggn", "v2-ggn"])
def test_stored_weights_still_tell_new_people_apart_at_another_rate(cli, kind):
    for pain in (0, 8):
        raw = simulate_recording(99, pain, 16, 200, ["Cz", "O1", "P3", "F3"])
        raw.save(f"{pain}_raw.fif", verbose="error")
    stored = STORED / f"network-{kind}.safetensors"
    found = cli("biomarkers", "apply", stored, "0_raw.fif", "8_raw.fif", "--jobs", 1, "--json").json
    assert [row["predicted_group"] for row in found["predictions"]] == ["control", "pain"]


@needs_torch
def test_weights_are_not_applied_under_another_reference(cli, no_pixels, manifest):
    options = ["--model", "cnn", "--passes", 1, "--repeats", 1, "--jobs", 1, "--json"]
    weights = cli("biomarkers", "classify", manifest, *options).json["weights"]
    simulate_recording(9, 0, 4, 100).save("cap_raw.fif", verbose="error")
    refusal = cli("biomarkers", "apply", weights, "cap_raw.fif", "--jobs", 1, status=2).err
    assert "reference average, and the model learnt from eeg, reference recorded" in refusal


@needs_torch
def test_damaged_weights_and_missing_channels_are_named(cli, manifest):
    whole, new = STORED / "network-v1-gcn.safetensors", manifest.with_name("0_raw.fif")
    Path("cut.safetensors").write_bytes(whole.read_bytes()[:-9])
    assert "not a whole" in cli("biomarkers", "apply", "cut.safetensors", new, status=2).err
    assert "no channel O1" in cli("biomarkers", "apply", whole, new, "--jobs", 1, status=2).err


@needs_torch
@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("lasso --seed 0", "--seed is for --model cnn or gcn or ggn"),
        ("cnn --target nrs", "--target is for --model ggn"),
        ("cnn --folds 10", "Too few people for 10 folds"),
        ("cnn --folds 2", "one to learn from, one to stop on"),
        ("cnn --marker 7", "no marker 7"),
        ("cnn --channel Oz", "no channel Oz"),
        ("gcn --no-ica", "has no ICA"),
        ("gcn --band mu", "no band mu"),
        ("gcn --band gamma", "cannot hold gamma"),
        ("gcn --stimulation SCS", "no channel SCS"),
        ("gcn --test-on site", "COLUMN=VALUE"),
        ("gcn --test-on site=Z", "Found: X, Y"),
        ("gcn --test-on town=Z", "no column town"),
        ("ggn --target vas", "vas"),
    ],
)
def test_bad_requests_are_named_before_any_long_work(cli, manifest, options, named):
    arguments = [manifest, "--jobs", 1, "--model", *options.split()]
    assert named in cli("biomarkers", "classify", *arguments, status=2).err
    assert not Path("results").exists()


@pytest.mark.parametrize("arguments", ["classify m.csv --model gcn", "apply a.safetensors ."])
def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch, arguments):
    monkeypatch.setattr(neural, "find_spec", lambda name: name != "torch")
    assert 'pip install -e ".[deep]"' in cli("biomarkers", *arguments.split(), status=2).err


def test_the_loop_and_the_lasso_never_import_torch(manifest, tmp_path):
    code = """
import importlib, pkgutil, sys
from console.cli import app
for name in ("bci", "devices", "calibration", "console.live"):
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        importlib.import_module(module.name)
app(sys.argv[1:], standalone_mode=False)
assert "bci.engine" in sys.modules and "biomarkers.learning.lasso" in sys.modules
assert "torch" not in sys.modules
"""
    options = ["--folds", "3", "--permutations", "0", "--segment-s", "4", "--jobs", "1"]
    command = ["biomarkers", "classify", manifest, "--out", tmp_path, *options]
    subprocess.run([sys.executable, "-c", code, *command], cwd=ROOT, check=True)
