"""`pain-bci replay`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands import inputs
from console.commands.common import ConfigOption, JsonOption, finish, progress, read_settings, say
from console.commands.train import LabelOption, check_output

CSV_COLUMNS = ("time_s", "p_eeg", "p_sc", "p_fused", "triggered")


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    model_path: Annotated[Path, typer.Option("--model", metavar="MODEL", help="From `train`.")],
    label: LabelOption = None,
    open_loop: Annotated[
        bool, typer.Option("--open-loop", help="Score every window, and start no therapy.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Write a row a step.")] = None,
    window: Annotated[bool, typer.Option("--window", help="Watch it in the console.")] = False,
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
    """Run a model over a recording, and score it. No current flows."""
    from bci.engine import ChannelChange
    from bci.formats.read import read_recording
    from bci.formats.tables import write_table
    from bci.model import Model
    from calibration.fitting.montage import dead_channel_warning
    from calibration.labels import check_labels, parse_labels
    from calibration.replay import recorded_faults, replay, span_s
    from calibration.scoring import describe, summarise
    from study.blinding import refuse_hidden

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
    refuse_hidden(file, settings.study.folder)
    labels = parse_labels(label or ())
    if csv:
        check_output(csv, "--csv", [file, model_path])
    model = Model.load(model_path)
    channels = model.eeg.channels if model.eeg and not window else None
    recording = read_recording(file, settings, channels=channels)
    warnings = [*recording.warnings, *check_labels(labels, recording.markers, recording.name)]
    if model.eeg and recording.eeg:
        warnings += dead_channel_warning(file.name, recording.eeg, model.eeg.channels)
    if file.name in model.files:
        warnings.append(f"The model was trained on {file.name}, so these scores are too good.")
    if not model.beats_chance:
        warnings.append("This model did not beat chance in training.")
    changes: list[ChannelChange] = []
    with progress("Replaying") as report:
        steps = replay(
            recording,
            model,
            settings,
            open_loop=open_loop,
            progress=report,
            channel_changes=changes,
        )
    labels, (start_s, _) = labels or model.labels, span_s(recording)
    summary = summarise(
        steps, recording.markers, model.protocol, labels, open_loop=open_loop, model=model
    )
    summary["channel_changes"] = [
        each._replace(time_s=round(each.time_s - start_s, 3))._asdict() for each in changes
    ]
    summary["faults"] = recorded_faults(file)
    warnings += [
        f"The live run had a fault at {each['time_s']:.1f} s: {each['text']}"
        for each in summary["faults"]
    ]
    lines = [f"At {each['time_s']:.1f} s: {each['text']}" for each in summary["channel_changes"]]
    if summary.get("recall") == 0 and model.trigger.rule == "evidence":
        warnings.append(
            f"No pain reached the threshold of {model.trigger.threshold:.2f}. For more therapies, "
            "and more false ones, train with a higher decoding.false_triggers_per_min."
        )
    summary["warnings"] = warnings + summary["warnings"]
    for warning in summary["warnings"]:
        say(f"Warning: {warning}")
    if csv:
        rows = (
            (round(step.time_s - start_s, 3), step.p_eeg, step.p_sc, step.p_fused, step.triggered)
            for step in steps
        )
        write_table(csv, CSV_COLUMNS, rows)
    finish(summary, "\n".join([describe(summary), *lines]), as_json)
    if window:
        from console.app.pages.replay import show_replay

        show_replay(recording, model, settings, steps)
