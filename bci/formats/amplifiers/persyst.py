"""Persyst. MNE reads the samples, but overlooks pauses and fails on a patient's blanked details."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from bci.formats import limits
from bci.formats.amplifiers.mne_files import contents_from, translated
from bci.formats.streams import Contents, Pause
from bci.formats.text import read_text

_NOBODY = "[Patient]\nSex=\nHand=\nBirthDate=01/01/00\nTestDate=01/01/2000\nTestTime=00:00:00\n"


def open_persyst(path: Path) -> Contents:
    import mne

    notes: list[str] = []
    text = read_text(path, limits.XML_BYTES).content
    named = re.search(r"(?mi)^File=(.*\S)", text)
    data = path.with_name(PureWindowsPath(named[1]).name if named else f"{path.stem}.dat")
    with translated(path, notes), tempfile.TemporaryDirectory() as folder:
        header = re.sub(r"(?mi)^File=.*", "File=samples.dat", text)
        header = re.sub(r"(?mi)^(Sex|Hand|BirthDate)=.*\n", "", header)
        Path(folder, "header.lay").write_text(f"{_NOBODY}{header}", "utf-8")
        with Path(folder, "samples.dat").open("wb") as stand_in:  # MNE only asks for its size
            stand_in.truncate(data.stat().st_size)
        raw = mne.io.read_raw_persyst(Path(folder, "header.lay"), verbose="warning")
        raw.filenames = [data]
        if not re.search(r"(?mi)^TestDate=", text):
            raw.set_meas_date(None)
        return replace(contents_from(raw, path, notes), pauses=_pauses(text, raw.info["sfreq"]))


def _pauses(text: str, rate_hz: float) -> list[Pause]:
    """The header gives the time of day of the first sample of each stretch."""
    section = re.search(r"(?ims)^\[SampleTimes\](.*?)(^\[|\Z)", text)
    rows = re.findall(r"(?m)^(\d+)=([\d.]+)", section[1] if section else "")
    counts_s, times_s = (np.array(rows, float).reshape(-1, 2) / [rate_hz, 1]).T
    lengths_s = np.diff(times_s - counts_s)
    return [
        Pause(at_s, length_s if length_s > 0 else None)
        for at_s, length_s in zip(counts_s[1:].tolist(), lengths_s.tolist(), strict=True)
        if abs(length_s) > max(0.1, 1.5 / rate_hz)
    ]
