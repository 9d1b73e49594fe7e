"""`pain-bci inspect`"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci.base.wording import listing, printable
from console.commands import inputs
from console.commands.common import ConfigOption, JsonOption, finish, read_settings

if TYPE_CHECKING:
    from bci.formats.summary import StreamSummary, Summary

KINDS = {"eeg": "EEG", "sc": "skin conductance"}
WIDTH = 100


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording in any format.")],
    eeg_unit: inputs.EegUnitOption = None,
    sc_unit: inputs.ScUnitOption = None,
    marker_stream: inputs.MarkerStreamOption = None,
    time_unit: inputs.TimeUnitOption = None,
    rate: inputs.RateOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Describe a recording: streams, channels, units, markers, gaps and damage."""
    from dataclasses import asdict

    from bci.formats.summary import summarize_file
    from study.blinding import is_hidden

    settings = inputs.with_inputs(
        read_settings(config),
        eeg_unit=eeg_unit,
        sc_unit=sc_unit,
        marker_stream=marker_stream,
        time_unit=time_unit,
        rate=rate,
    )
    summary = summarize_file(file, settings)
    signals = [stream for stream in summary.streams if stream.kind != "bookkeeping"]
    if signals != summary.streams and is_hidden(file, settings.study.folder):
        summary.streams = signals
        summary.warnings.append("This run is blinded, so its pulses and decisions are not listed.")
    finish(asdict(summary), "\n".join(_lines(summary)), as_json)


def _lines(summary: "Summary") -> Iterator[str]:
    yield f"{summary.file} ({summary.format})"
    for number, stream in enumerate(summary.streams, 1):
        kind = KINDS.get(stream.kind, stream.kind)
        if stream.type and stream.type.casefold() != kind.casefold():
            kind += f" (type {printable(stream.type)})"
        yield f"\n{number:>2}  {printable(stream.name) or '(no name)'}: {kind}"
        yield f"    {_extent(stream)}"
        if stream.kind not in ("markers", "bookkeeping"):
            unlabelled = all(label.startswith("Channel ") for label in stream.channels)
            labels = listing(stream.channels, most=3 if unlabelled else 140)
            yield _wrapped(f"channels ({len(stream.channels)}): ", labels)
            yield f"    unit: {listing(stream.units) if stream.units else 'not stated'}"
        yield from _taken_as(stream)
        if stream.markers:
            counts = (f'"{printable(text, 40)}" x{n}' for text, n in stream.markers.items())
            yield _wrapped("markers: ", listing(counts))
    if summary.warnings:
        yield ""
    for warning in summary.warnings:
        yield f"Warning: {warning}"


def _taken_as(stream: "StreamSummary") -> Iterator[str]:
    """The channels of each kind, where a stream has several kinds."""
    groups: dict[str, list[str]] = {
        name: [] for k, name in KINDS.items() if k in stream.channel_kinds
    }
    for label, kind in zip(stream.channels, stream.channel_kinds, strict=False):
        groups.setdefault(
            KINDS.get(kind, f"{kind}, not used" if kind != "trigger" else kind), []
        ).append(label)
    for kind, labels in groups.items() if len(groups) > 1 else ():
        yield _wrapped(f"{kind}: ", listing(labels))
    if stream.bad_channels:
        yield _wrapped("marked as bad: ", listing(stream.bad_channels))


def _extent(stream: "StreamSummary") -> str:
    if not stream.samples:
        return "empty"
    is_signal = stream.kind != "markers" and stream.rate_hz
    count = f"{stream.samples:,} {'sample' if is_signal else 'event'}{'s' * (stream.samples != 1)}"
    rate = f" at {stream.rate_hz:g} Hz" if is_signal else ""
    gaps = f", {stream.gaps:,} gap{'s' * (stream.gaps != 1)}" if stream.gaps else ""
    span = f" over {stream.duration_s:,.1f} s" if stream.duration_s else ""
    return f"{count}{rate}{span}{gaps}"


def _wrapped(title: str, text: str) -> str:
    """Broken between the items of a listing, never inside one."""
    first, *others = text.split(", ")
    lines = [f"    {title}{first}"]
    for item in others:
        lines[-1] += ","
        if len(lines[-1]) + len(item) + 2 > WIDTH:
            lines.append(" " * 5)
        lines[-1] += f" {item}"
    return "\n".join(lines)
