import mne
import pytest

from bci.formats.tables import write_table
from bci.settings import Settings
from biomarkers.cohort.files import Cohort
from biomarkers.cohort.manifest import read_manifest
from biomarkers.cohort.preprocessing import RESTING
from biomarkers.cohort.workers import Workers


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.fixture
def quick():
    return RESTING.model_copy(update={"ica": False, "segment_s": 4})


@pytest.fixture
def cohort_of(tmp_path):
    """From (recording or path, subject, group) rows."""

    def build(rows, workers=None, **options):
        listed = []
        for number, (raw, *about) in enumerate(rows):
            if isinstance(raw, mne.io.BaseRaw):
                raw.save(raw := tmp_path / f"{number}_raw.fif", overwrite=True)
            listed.append([raw, *about])
        write_table(tmp_path / "manifest.csv", ["file", "subject", "group"], listed)
        entries = read_manifest(tmp_path / "manifest.csv").entries
        return Cohort(entries, tmp_path / "cache", workers or Workers(), Settings(), **options)

    return build


@pytest.fixture
def meg_info():
    """A CTF helmet's sensors, as MNE ships them."""
    canonical = mne.channels.read_meg_canonical_info("ctf275")
    info = mne.create_info(canonical.ch_names[::4], 300, "mag")
    for ours, theirs in zip(info["chs"], canonical["chs"][::4], strict=True):
        ours.update(loc=theirs["loc"], coil_type=theirs["coil_type"])
    shift = mne.transforms.translation(0, 0.015, 0.05)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", shift)
    return info
