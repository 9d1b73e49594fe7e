"""Whether a recording's condition is still secret."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from bci.errors import InputError
from bci.formats.xdf import read_xdf
from bci.records.record import HEADER
from study.allocation import Allocation

# Their times are the lead-in's in a yoked run, and only a run with current meets a dose limit.
TELLING_EVENTS = frozenset(("therapy", "withheld", "drawn", "delivery", "short"))


class _Run(BaseModel):
    """The little of a header that is needed here, so that one from any release will do."""

    subject: str
    started_at: datetime
    blinded: bool


def study_folders(recording: Path, study_folder: Path | str) -> list[Path]:
    """Where a recording's study is looked for: above the file, then in `study_folder`."""
    return [*recording.resolve().parents[3:4], Path(study_folder)]


def is_hidden(path: Path, study_folder: Path | str) -> bool:
    """True for a blinded run, until the study that it belongs to has been unblinded."""
    try:
        run = _Run.model_validate_json(read_xdf(path, types=[HEADER]).streams[0].samples[0])
    except (InputError, IndexError, ValidationError):
        return False  # not one of our live recordings
    if not run.blinded:
        return False
    for folder in study_folders(path, study_folder):
        if (allocation := Allocation.of(folder)) and any(
            (attempt.subject, attempt.started_at) == (run.subject, run.started_at)
            for attempt in allocation.attempts
        ):
            return allocation.blinded(run.subject)
    return True


def refuse_hidden(path: Path, study_folder: Path | str) -> None:
    if is_hidden(path, study_folder):
        raise InputError(
            f"{path} is a blinded run, and this would give its condition away. "
            "Its report and `verify` work now; the rest, once the study is unblinded."
        )
