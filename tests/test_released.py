"""The slower commands' keys are checked in their own tests, with `lost_keys`."""

import shutil
from importlib.util import find_spec
from pathlib import Path

from bci.records.record import read_record
from tests.released import STORED, arguments_of, lost_keys, options, released


def test_every_module_is_still_found():
    assert [name for name in released("modules") if not find_spec(name)] == []


def test_the_names_in_the_manual_take_the_same_arguments():
    for name, (by_position, by_name) in released("arguments").items():
        positional, named = arguments_of(name)
        assert positional[: len(by_position)] == by_position, name
        assert set(by_name) <= {*positional, *named}, name


def test_every_option_keeps_its_default_and_no_new_one_is_required():
    today = options()
    for command, own in released("options").items():
        assert own.items() <= today[command].items(), command
        assert "required" not in [each for key, each in today[command].items() if key not in own]


def test_a_stored_study_goes_on_and_its_results_keep_their_keys(cli, no_pixels):
    Path("data").mkdir()
    for name in ("allocation", "outcomes"):
        shutil.copy(STORED / f"{name}-v1.json", f"data/{name}.json")
    recording = Path(shutil.copy(STORED / "recording-v1.xdf", "."))
    read_record(recording).header.model.save(Path("model.json"))
    Path("scores.csv").write_text("subject,visit,when,nprs\nP03,1,after,4\n")
    lines = [line for line in released("results") if f"pain-bci {line}" not in options()]
    assert len(lines) == 11
    for line in (*lines, "study status"):
        assert lost_keys(line, cli(*line.split(), "--json").json) == []


def test_a_key_that_is_gone_or_of_another_type_is_noticed():
    line = "verify recording-v1.xdf"
    assert lost_keys(line, {"decisions": "11"}) == [f"{line}.decisions", f"{line}.mismatches"]
