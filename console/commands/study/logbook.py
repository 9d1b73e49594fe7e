"""The commands of `pain-bci study` that write in the logbook."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from console.commands.common import ConfigOption, JsonOption, finish, read_settings

if TYPE_CHECKING:
    from study.logbook import Entry

SubjectOption = Annotated[str, typer.Option(metavar="ID", help="Whom it is about.")]
TextArgument = Annotated[
    str, typer.Argument(metavar="TEXT", help="In quotes. It is shown in reports: use no names.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why. The report shows it.")]


def note(
    text: TextArgument,
    subject: SubjectOption,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write down a remark about a person or their visit."""
    from study import logbook

    _confirm(logbook.note(_folder(config), subject, text), "The note is stored", as_json)


def adverse_event(
    text: TextArgument,
    subject: SubjectOption,
    severity: Annotated[
        Literal["mild", "moderate", "severe"],
        typer.Option(case_sensitive=False, help="How intense it was."),
    ],
    serious: Annotated[
        bool, typer.Option("--serious", help="Serious by your protocol, such as a hospital stay.")
    ] = False,
    related: Annotated[
        Literal["unrelated", "possible", "probable"],
        typer.Option(case_sensitive=False, help="Whether the study caused it."),
    ] = "possible",
    visit: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="The visit that it followed; else the last run."),
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record an adverse event."""
    from study import logbook

    entry = logbook.adverse_event(
        _folder(config), subject, text,
        severity=severity, serious=serious, related=related, visit=visit,
    )  # fmt: skip
    _confirm(entry, "The adverse event is stored", as_json)


def guess(
    answer: Annotated[
        Literal["active", "sham", "yoked", "unsure"],
        typer.Argument(
            case_sensitive=False,
            help="Current timed to their pain, no current, untimed current, or unsure.",
        ),
    ],
    subject: SubjectOption,
    visit: Annotated[int, typer.Option(metavar="N", min=1, help="As in `study status`.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record which condition a person believes that a visit was."""
    from study import logbook

    entry = logbook.guess(_folder(config), subject, visit, answer)
    _confirm(entry, f"The guess about visit {visit} is stored", as_json)


def drop_out(
    subject: SubjectOption,
    reason: ReasonOption,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record that a person has left. Their visits so far stay in the analysis."""
    from study import logbook

    _confirm(logbook.drop_out(_folder(config), subject, reason), "Dropped out", as_json)


def rejoin(
    subject: SubjectOption,
    reason: ReasonOption,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take back a drop-out."""
    from study import logbook

    _confirm(logbook.rejoin(_folder(config), subject, reason), "Back in the study", as_json)


def _folder(config: Path | None) -> Path:
    return Path(read_settings(config).study.folder)


def _confirm(entry: "Entry", text: str, as_json: bool) -> None:
    finish(entry.model_dump(mode="json", exclude_none=True), f"{entry.subject}: {text}.", as_json)
