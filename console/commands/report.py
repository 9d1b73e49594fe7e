"""`pain-bci report`."""

from pathlib import Path
from typing import Annotated

import typer

from bci.errors import InputError
from console.commands.common import ConfigOption, JsonOption, finish, progress, read_settings

KINDS = "a model file or a sub-ID folder, the XDF file of a run, or a study's folder"


def command(
    path: Annotated[Path, typer.Argument(metavar="PATH", help=f"Any of: {KINDS}.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    recording: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="For a model: its recordings, if they lie elsewhere."),
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="MARKER=CLASS", help="For a run: what markers mean.")
    ] = None,
    predictions: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="For a study: columns subject and predicted."),
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one self-contained page on a calibration, a run or a study."""
    settings, kind = read_settings(config), _kind_of(path)
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out cannot be {out}. Give a file name that ends in .html.")
    for option, value, needed in (
        ("--recording", recording, "calibration"),
        ("--label", label, "run"),
        ("--predictions", predictions, "study"),
    ):
        if value and kind != needed:
            raise InputError(f"{option} is for a {needed}, and {path} is a {kind}. Leave it out.")
    if kind == "calibration":
        from console.reports.calibration import calibration_page

        page = calibration_page(path, recording or [], settings)
    elif kind == "run":
        from calibration.labels import parse_labels
        from console.reports.run import run_page

        page = run_page(path, parse_labels(label or ()), settings)
    else:
        from console.reports.study import study_page

        with progress("Analysing") as advance:
            page = study_page(path, predictions, advance)
    page.save(out)
    result = {"report": out, "kind": kind, "finding": page.finding, "source": page.source}
    finish(result | page.results, f"{page.finding}\nData: {page.source}\nReport: {out}", as_json)


def _kind_of(path: Path) -> str:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give {KINDS}.")
    if path.is_dir():
        is_person = path.resolve().name.startswith("sub-") and not any(path.glob("sub-*/"))
        return "calibration" if is_person else "study"
    with path.open("rb") as file:
        return "calibration" if file.read(64).lstrip().startswith(b"{") else "run"
