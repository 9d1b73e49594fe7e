"""Settings for what comes in: the same names serve live streams and files."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bci.base.storage import Frozen


def _split_labels(value: object) -> object:
    """`"C3, Cz"` and a preset's name stand for lists."""
    if not isinstance(value, str):
        return value
    return [label.strip() for label in value.split("," if "," in value else None)]


def _spell_unit(value: object) -> object:
    from bci.sensing.units import known_unit  # here, so that settings alone need no numpy

    return (known_unit(value) or value) if isinstance(value, str) else value


def _as_list(value: object) -> object:
    return [value] * bool(value.strip()) if isinstance(value, str) else value


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _check_peers(peers: tuple[str, ...]) -> tuple[str, ...]:
    peers = tuple(filter(None, (peer.strip() for peer in peers)))
    if not all(re.fullmatch(r"\w[\w.-]*", peer) for peer in peers):
        raise ValueError('each should be a name or an IPv4 address alone, such as "192.168.1.20"')
    return peers


ScUnit = Literal["auto", "S", "mS", "uS", "nS", "Ohm", "kOhm", "MOhm"]
BoardOptions = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
_CLOCK = "auto recognises the sender's clock; arrival ignores its stamps, and so hides delays."


class LslSettings(Frozen):
    """Where LSL streams are looked for, and whether ours are offered."""

    peers: Annotated[
        tuple[str, ...], BeforeValidator(_split_labels), AfterValidator(_check_peers)
    ] = Field((), description="Other computers, by name or IPv4 address; empty for this one alone.")
    publish: bool = Field(True, description="Offer a run's decisions and pulses as LSL streams.")


class EegSettings(Frozen):
    """EEG, from LSL, BrainFlow or a file."""

    source: Literal["lsl", "brainflow"] = Field("lsl", description="lsl or brainflow.")
    board: str = Field(
        "", description="BrainFlow's name for the amplifier: cyton, muse_2, unicorn, synthetic..."
    )
    board_options: BoardOptions = Field(
        (), description='How BrainFlow reaches it, such as ["serial_port=COM3"].'
    )
    stream: str = Field("", description="Stream name; empty takes the only one of stream_type.")
    stream_type: str = Field("EEG", description="Stream type, where no name is given.")
    montage: Annotated[tuple[str, ...], BeforeValidator(_split_labels)] = Field(
        (),
        description='Labels in stream order, or "smarting-standard" or "smarting-motor"; '
        "empty keeps the stream's.",
    )
    unit: Annotated[Literal["auto", "V", "mV", "uV", "nV"], BeforeValidator(_spell_unit)] = Field(
        "auto", description="V, mV, uV or nV; auto trusts the stream, and else assumes uV."
    )
    gap_ms: float = Field(
        100, gt=0, le=1000, description="A longer jump between timestamps restarts the filters."
    )
    clock: Literal["auto", "arrival"] = Field("auto", description=_CLOCK)


class ScSettings(Frozen):
    """Skin conductance, from OSC, LSL, BrainFlow or a file."""

    source: Literal["osc", "lsl", "brainflow", "none"] = Field(
        "osc", description="osc, lsl, brainflow or none."
    )
    board: str = Field(
        "", description="BrainFlow's name for the sensor, such as emotibit; empty takes eeg.board."
    )
    board_options: BoardOptions = Field((), description="How BrainFlow reaches sc.board.")
    stream: str = Field("", description="Stream name; empty takes the only one that has it.")
    channel: Annotated[str, BeforeValidator(_as_text)] = Field(
        "", description="Its label or number (from 1) in a live stream; empty recognises it."
    )
    clock: Literal["auto", "arrival"] = Field("auto", description=_CLOCK)
    unit: Annotated[ScUnit, BeforeValidator(_spell_unit)] = Field(
        "auto",
        description="uS, nS, mS, S, Ohm, kOhm or MOhm; auto trusts the stream, else assumes uS.",
    )
    rate_hz: float = Field(
        5, ge=1, le=500, description="Samples a second over OSC: eSense 5, EmotiBit 15."
    )
    osc_host: str = Field("127.0.0.1", description="Address to listen on.")
    osc_port: int = Field(12345, ge=1, le=65535, description="UDP port to listen on.")
    osc_address: str = Field(
        "", description="OSC address; empty takes the only one that arrives (see `check`)."
    )
    osc_argument: int = Field(0, ge=0, description="Which argument holds the value, from 0.")
    osc_values: Literal["auto", "one", "all"] = Field(
        "auto", description="How many of a message's numbers, from there on, are samples."
    )
    osc_sender: str = Field(
        "", description="The only IP address to accept; needed when osc_host is not loopback."
    )


class MarkerSettings(Frozen):
    """Event markers, from LSL or from a file."""

    stream: str = Field("", description="Stream name; empty takes every marker stream.")


class FileSettings(Frozen):
    """Recordings in tables that do not say how they are timed."""

    time_unit: Literal["auto", "s", "ms", "us", "ns", "min"] = Field(
        "auto", description="The time column's unit: s, ms, us, ns or min; auto infers it."
    )
    rate_hz: float = Field(
        0, ge=0, le=1e6, description="Rows a second, in place of a time column; 0 uses the column."
    )
