"""Whether a recording's condition is still secret."""

from pathlib import Path

from bci.errors import InputError
from bci.formats.xdf import read_xdf
from bci.record import HEADER, Header
from study.allocation import Allocation

# Their times are the lead-in's in a yoked run, and only a run with current meets a dose limit.
TELLING_EVENTS = frozenset(("therapy", "withheld", "drawn"))


def header_of(path: Path) -> Header | None:
    """None for a file that is not one of our live recordings."""
    try:
        streams = read_xdf(path, types=[HEADER]).streams
    except InputError:
        return None
    if not (streams and len(streams[0].times_s)):
        return None
    return Header.loads(streams[0].samples[0], f"The header in {path}")


def is_hidden(path: Path, study_folder: Path | str, header: Header | None = None) -> bool:
    """True for a blinded run, until the study that it belongs to has been unblinded.

    That study is looked for above the file, and in `study_folder`.
    """
    header = header or header_of(path)
    if not (header and header.blinded):
        return False
    for folder in (*path.resolve().parents[3:4], Path(study_folder)):
        if (allocation := Allocation.of(folder)) and any(
            (attempt.subject, attempt.started_at) == (header.subject, header.started_at)
            for attempt in allocation.attempts
        ):
            return allocation.blinded(header.subject)
    return True


def refuse_hidden(path: Path, study_folder: Path | str) -> None:
    if is_hidden(path, study_folder):
        raise InputError(
            f"{path} is a blinded run, and this would give its condition away. "
            "`report` and `verify` work now; the rest, after `pain-bci study unblind`."
        )
