"""The options that `run` and `check` share."""

from pathlib import Path
from typing import Annotated

import typer

ModelOption = Annotated[
    Path | None, typer.Option("--model", metavar="FILE", help="In place of the person's model.")
]
ThresholdsOption = Annotated[
    str | None,
    typer.Option(
        "--thresholds",
        metavar="MA,US,US",
        help="In place of the calibrated ones: amplitude, low and high width; TIBIAL/PERONEAL.",
    ),
]
ConfirmOption = Annotated[
    bool,
    typer.Option("--confirm-thresholds", help="An earlier day's thresholds were checked today."),
]
OverrideOption = Annotated[
    bool, typer.Option("--override-chance", help="Accept a model at chance. This is recorded.")
]
DurationOption = Annotated[
    float | None, typer.Option("--duration", metavar="SECONDS", min=0, help="End after this long.")
]
