"""The options that say how to read a recording, for every command that reads one."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from bci.settings import Settings


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


EegStreamOption = Annotated[
    str | None, _option("--eeg-stream", "NAME", "The EEG stream: its name or number in `inspect`.")
]
ScStreamOption = Annotated[
    str | None, _option("--sc-stream", "NAME", "The skin conductance stream or channel, or none.")
]
MarkerStreamOption = Annotated[
    str | None, _option("--marker-stream", "NAME", "The stream or events column with the markers.")
]
EegUnitOption = Annotated[
    str | None, _option("--eeg-unit", "V|mV|uV|nV", "The EEG's true unit, whatever the file says.")
]
ScUnitOption = Annotated[
    str | None, _option("--sc-unit", "uS|nS|S|kOhm|Ohm", "The skin conductance's true unit.")
]
MontageOption = Annotated[
    str | None, _option("--montage", "LABELS", "EEG labels in order (Fp1,Fp2,...), or a preset.")
]
TimeUnitOption = Annotated[
    str | None, _option("--time-unit", "s|ms|us|ns|min", "The unit of a table's time column.")
]
RateOption = Annotated[
    float | None, _option("--rate", "HZ", "A table's rows a second, in place of a time column.")
]


def with_inputs(
    settings: "Settings",
    *,
    eeg_stream: str | None = None,
    sc_stream: str | None = None,
    marker_stream: str | None = None,
    eeg_unit: str | None = None,
    sc_unit: str | None = None,
    montage: str | None = None,
    time_unit: str | None = None,
    rate: float | None = None,
) -> "Settings":
    """The settings, with the options that were given laid over them."""
    from pydantic import ValidationError

    from bci.errors import InputError

    for option, section, key, value in (
        ("--eeg-stream", "eeg", "stream", eeg_stream),
        ("--sc-stream", "sc", "stream", sc_stream),
        ("--marker-stream", "markers", "stream", marker_stream),
        ("--eeg-unit", "eeg", "unit", eeg_unit),
        ("--sc-unit", "sc", "unit", sc_unit),
        ("--montage", "eeg", "montage", montage),
        ("--time-unit", "files", "time_unit", time_unit),
        ("--rate", "files", "rate_hz", rate),
    ):
        if value is None:
            continue
        before = getattr(settings, section)
        try:
            after = before.model_validate(before.model_dump() | {key: value})
        except ValidationError as error:
            problem = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"{option} cannot be {value!r}. {problem}.") from error
        settings = settings.model_copy(update={section: after})
    return settings
