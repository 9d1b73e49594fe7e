"""`pain-bci train`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bci.errors import InputError
from console.commands import inputs
from console.commands.common import ConfigOption, JsonOption, finish, progress, read_settings, say

if TYPE_CHECKING:
    from bci.model import Model

LabelOption = Annotated[
    list[str] | None,
    typer.Option(
        "--label",
        metavar="MARKER=CLASS",
        help="A marker's class: pain, nonpain or rest. Repeat it.",
    ),
]


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="One person's recordings.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="MODEL", help="The file to write.")] = None,
    subject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Whose model it is; gives the default files and --out."),
    ] = None,
    protocol: Annotated[
        Literal["healthy", "patient"] | None,
        typer.Option(help="By default the person's own, else healthy."),
    ] = None,
    decoder: Annotated[
        Literal["classic", "riemann", "auto"],
        typer.Option(help="classic is the published one; auto chooses for this person."),
    ] = "auto",
    label: LabelOption = None,
    cv: Annotated[
        Literal["trial", "file"], typer.Option(help="Test on left-out trials, or left-out files.")
    ] = "trial",
    modality: Annotated[
        Literal["eeg", "sc"] | None, typer.Option(help="Train EEG or skin conductance alone.")
    ] = None,
    eeg_stream: inputs.EegStreamOption = None,
    sc_stream: inputs.ScStreamOption = None,
    marker_stream: inputs.MarkerStreamOption = None,
    eeg_unit: inputs.EegUnitOption = None,
    sc_unit: inputs.ScUnitOption = None,
    montage: inputs.MontageOption = None,
    time_unit: inputs.TimeUnitOption = None,
    rate: inputs.RateOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a person's model, and cross-validate it."""
    from bci.base.storage import keep_earlier
    from bci.formats.read import read_recording
    from bci.records.people import Person
    from bci.treatment.profile import Profile
    from calibration.labels import parse_labels
    from calibration.training import train
    from calibration.verdict import details
    from study.blinding import refuse_hidden
    from study.home import new_study_notices

    settings = inputs.with_inputs(
        read_settings(config),
        eeg_stream=eeg_stream,
        sc_stream=sc_stream,
        marker_stream=marker_stream,
        eeg_unit=eeg_unit,
        sc_unit=sc_unit,
        montage=montage,
        time_unit=time_unit,
        rate=rate,
    )
    labels = parse_labels(label or ())
    if subject is not None:
        person = Person.at(settings.study.folder, subject)
        subject, out = person.subject, out or person.model_path
        if person.profile_path.exists():
            profile = Profile.load(person.profile_path)
            protocol = protocol or profile.protocol
            files = files or [person.folder / name for name in profile.recordings]
        if not files:
            raise InputError(
                f"{person.folder} holds no calibration recordings. "
                f"Run `pain-bci calibrate --subject {subject}`, or name the files."
            )
    if not files or not out:
        raise InputError("Give the recordings and --out MODEL, or give --subject ID.")
    check_output(out, "--out", files)
    if subject is not None and out == person.model_path:
        for notice in new_study_notices(Path(settings.study.folder)):
            say(notice)

    recordings = []
    for path in files:
        refuse_hidden(path, settings.study.folder)
        recordings.append(read_recording(path, settings, channels=() if modality == "sc" else None))
        for warning in recordings[-1].warnings:
            say(f"Warning: {path.name}: {warning}")
    with progress("Training") as report:
        model = train(
            recordings,
            settings,
            protocol=protocol or "healthy",
            decoder=decoder,
            labels=labels,
            cv=cv,
            subject=subject,
            modality=modality,
            progress=report,
        )
    if kept := keep_earlier(out):
        say(f"The earlier {out.name} is kept as {kept}.")
    model.save(out)
    for warning in model.warnings:
        say(f"Warning: {warning}")
    finish(_result(model, out), f"{model.verdict}\n\n{details(model)}\n\nModel: {out}", as_json)


def check_output(path: Path, option: str, read: list[Path]) -> None:
    """Refuse, before the work, to write over a folder or an input."""
    if path.is_dir():
        raise InputError(f"{option} {path} is a folder. Give a file name.")
    if path.exists() and any(each.exists() and path.samefile(each) for each in read):
        raise InputError(f"{option} {path} is also an input. Give another name.")


def _result(model: "Model", path: Path) -> dict[str, object]:
    data = model.model_dump(mode="json", exclude={"eeg", "sc", "files", "labels"})
    scores = data.pop("scores")
    for name, decoder in (("eeg", model.eeg), ("sc", model.sc)):
        if decoder:
            scores[name] |= {"weight": decoder.weight, "rate_hz": decoder.rate_hz}
    if model.eeg:
        scores["eeg"]["channels"] = model.eeg.channels
    return {"model": str(path), **data, **scores}
