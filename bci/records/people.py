"""Each person's folder, with BIDS-style names."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from bci.errors import InputError


def subject_id(text: str) -> str:
    """A BIDS label. Letters and digits alone cannot leave the study's folder."""
    subject = text.removeprefix("sub-")
    if not re.fullmatch(r"[A-Za-z0-9]{1,40}", subject):
        raise InputError(
            f"{text!r} cannot be a subject ID. Use 1 to 40 letters and digits, such as P01."
        )
    return subject


@dataclass(frozen=True)
class Person:
    """Where one person's files are."""

    subject: str
    folder: Path

    @classmethod
    def at(cls, study_folder: str | Path, subject: str) -> "Person":
        subject = subject_id(subject)
        folder = Path(study_folder) / f"sub-{subject}"
        # Windows and macOS ignore letter case, and would hand p01 the files of P01.
        if folder.exists() and folder.name not in (each.name for each in folder.parent.iterdir()):
            raise InputError(
                f"{subject} differs from an ID in this study only in its capital letters. "
                "Write it as it was first written, or choose another ID."
            )
        return cls(subject, folder)

    def file(self, suffix: str) -> Path:
        return self.folder / f"sub-{self.subject}_{suffix}"

    @property
    def profile_path(self) -> Path:
        return self.file("profile.json")

    @property
    def model_path(self) -> Path:
        return self.file("model.json")

    def new_recording_path(self, task: str) -> Path:
        """The first free run number of today's session."""
        session = f"ses-{date.today():%Y%m%d}"
        stem = f"sub-{self.subject}_{session}_task-{task}"
        paths = (self.folder / session / "eeg" / f"{stem}_run-{n:02}_eeg.xdf" for n in count(1))
        return next(path for path in paths if not path.exists())

    def recordings(self, task: str = "*") -> list[Path]:
        """Oldest first."""
        return sorted(self.folder.glob(f"ses-*/eeg/*_task-{task}_run-*_eeg.xdf"))
