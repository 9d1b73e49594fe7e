"""`pain-bci pair`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bci.errors import InputError
from console.commands import inputs
from console.commands.common import ConfigOption, JsonOption, finish, read_settings, say


class By(StrEnum):
    auto = "auto"
    markers = "markers"
    clocks = "clocks"


def command(
    eeg: Annotated[Path, typer.Argument(metavar="EEG", help="The recording with the EEG.")],
    skin: Annotated[Path, typer.Argument(metavar="SKIN", help="That with the skin conductance.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new XDF file for both; without it, only the fit."),
    ] = None,
    by: Annotated[By, typer.Option(help="What aligns them; auto tries markers first.")] = By.auto,
    eeg_stream: inputs.EegStreamOption = None,
    sc_stream: inputs.ScStreamOption = None,
    eeg_unit: inputs.EegUnitOption = None,
    sc_unit: inputs.ScUnitOption = None,
    montage: inputs.MontageOption = None,
    time_unit: inputs.TimeUnitOption = None,
    rate: inputs.RateOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Join EEG and skin conductance that two programs recorded, and report the fit."""
    from dataclasses import asdict

    from bci.formats.pairing import pair_recordings
    from bci.formats.read import read_recording
    from bci.formats.xdf.saving import save_recording
    from study.blinding import refuse_hidden

    settings = read_settings(config)
    if out and out.exists():
        raise InputError(f"{out} exists. Give --out a new name.")
    for path in (eeg, skin):
        refuse_hidden(path, settings.study.folder)
    settings = inputs.with_inputs(settings, time_unit=time_unit, rate=rate)
    for_eeg = inputs.with_inputs(
        settings, eeg_stream=eeg_stream, eeg_unit=eeg_unit, montage=montage, sc_stream="none"
    )
    for_skin = inputs.with_inputs(settings, sc_stream=sc_stream, sc_unit=sc_unit, eeg_stream="none")
    first, second = read_recording(eeg, for_eeg), read_recording(skin, for_skin)
    paired, fit = pair_recordings(first, second, by.value)
    for warning in paired.warnings:
        say(f"Warning: {warning}")
    lines = [
        f"Aligned by their {fit.method}: the skin conductance starts "
        f"{abs(fit.skin_starts_s):.3f} s {'before' if fit.skin_starts_s < 0 else 'after'} the EEG, "
        f"and they share {fit.overlap_s:.0f} s."
    ]
    if fit.matched:
        lines.append(
            f"{fit.matched} markers match, of {len(first.markers)} and {len(second.markers)}: "
            f"{fit.residual_ms:.0f} ms apart on average, {fit.worst_ms:.0f} ms at worst, "
            f"with a drift of {fit.drift_ppm:.0f} parts in a million."
        )
    if out:
        save_recording(out, paired)
    lines.append(f"Wrote {out}." if out else "To keep them as one recording, give --out FILE.xdf.")
    finish(asdict(fit) | {"file": out, "warnings": paired.warnings}, "\n".join(lines), as_json)
