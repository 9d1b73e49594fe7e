"""`pain-bci export`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from bci.errors import InputError
from console.commands.common import ConfigOption, JsonOption, finish, progress, read_settings, say


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the data set.")],
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PATH]", help="A study, a person or a recording; else study.folder."
        ),
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write recordings, events, skin conductance and outcomes as EEG-BIDS."""
    if not (find_spec("mne_bids") and find_spec("pybv")):
        raise InputError('Export needs an extra. In the clone, run: pip install -e ".[bids]"')
    from console.reports.study_words import count
    from study.bids import export
    from study.home import split_rehearsals
    from study.results import results_of

    folder = Path(read_settings(config).study.folder)
    path, rehearsals = path or folder, list[Path]()
    if path.is_file():
        paths, results = [path], []
    else:
        own = sorted(path.glob("ses-*/eeg/*_eeg.xdf"))
        paths = own or sorted(path.glob("sub-*/ses-*/eeg/*_eeg.xdf"))
        if not paths:
            raise InputError(
                f"{path} holds no recording. Give a study's folder, a sub-ID folder or an XDF file."
            )
        paths, rehearsals = split_rehearsals(paths)
        results = results_of(path.resolve().parent if own else path)
    with progress("Exporting") as advance:
        done = export(paths, results, folder, out, advance)
    done.left_out += [f"{each.name} is simulated, and the others are real." for each in rehearsals]
    for cause in done.left_out:
        say(f"Left out: {cause}")
    text = f"{count(len(done.recordings), 'recording')} written to {out}"
    text += f", {len(done.left_out)} left out." if done.left_out else "."
    finish(
        {"dataset": out, "recordings": done.recordings, "left_out": done.left_out}, text, as_json
    )
