import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from bci.base.storage import Stored, keep_earlier, write_atomically
from bci.errors import InputError
from bci.records.people import Person


class Note(Stored):
    FORMAT = "note"

    size_mm: float


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "a.json", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.json": "old"}


@pytest.mark.parametrize(("refusals", "kept"), [(3, "new"), (99, "old")])
def test_a_file_that_windows_holds_open_is_waited_for(tmp_path, monkeypatch, refusals, kept):
    def replace(source, target):
        if next(tries) < refusals:
            raise PermissionError(13, "Access is denied")
        really(source, target)

    write_atomically(tmp_path / "a.json", "old")
    tries, really = iter(range(99)), Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda duration_s: None)
    with pytest.raises(InputError, match="has it open") if kept == "old" else nullcontext():
        write_atomically(tmp_path / "a.json", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.json": kept}


def test_where_case_is_ignored_an_id_cannot_take_over_another(tmp_path, monkeypatch):
    (tmp_path / "sub-P01").mkdir()
    monkeypatch.setattr(Path, "exists", lambda path: path.name.lower() == "sub-p01")
    assert Person.at(tmp_path, "P01").folder.name == "sub-P01"
    with pytest.raises(InputError, match="capital letters"):
        Person.at(tmp_path, "p01")


def test_earlier_files_are_kept(tmp_path):
    for size_mm in (1, 2, 3):
        keep_earlier(tmp_path / "a.json")
        Note(size_mm=size_mm).save(tmp_path / "a.json")
    sizes_mm = {path.name: Note.load(path).size_mm for path in tmp_path.iterdir()}
    assert sizes_mm == {"a.1.json": 1, "a.2.json": 2, "a.json": 3}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": "note", "version": 1, "size', "not a whole note"),
        ('{"format": "other", "version": 1}', "not a whole note"),
        ('{"format": "note", "version": 2}', "Upgrade"),
        ('{"format": "note", "version": 1, "size_mm": NaN}', "damaged at 'size_mm'"),
    ],
)
def test_a_bad_file_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        Note.loads(content, "a.json")


@pytest.mark.parametrize("subject", ["", "..", "../P01", "a/b", "a\\b", "P01\n", "P 1", "sub-"])
def test_an_id_cannot_leave_the_study(subject):
    with pytest.raises(InputError, match="subject ID"):
        Person.at("data", subject)
