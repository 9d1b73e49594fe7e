"""Settings for what comes in: the same names serve live streams and files."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bci.base.storage import Frozen


def _split_labels(value: object) -> object:
    """`"C3, Cz"` and a preset's name stand for lists."""
    if not isinstance(value, str):
        return value
    return [label.strip() for label in value.split("," if "," in value else None)]


def _spell_unit(value: object) -> object:
    from bci.sensing.units import known_unit  # here, so that settings alone need no numpy

    return (known_unit(value) or value) if isinstance(value, str) else value


class EegSettings(Frozen):
    """EEG, from LSL or from a file."""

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


class ScSettings(Frozen):
    """Skin conductance, from OSC, LSL or a file."""

    source: Literal["osc", "lsl", "none"] = Field("osc", description="osc, lsl or none.")
    stream: str = Field("", description="Stream name; empty takes the only EDA or GSR stream.")
    unit: Annotated[Literal["auto", "S", "uS", "kOhm", "Ohm"], BeforeValidator(_spell_unit)] = (
        Field(
            "auto", description="S, uS, kOhm or Ohm; auto trusts the stream, and else assumes uS."
        )
    )
    rate_hz: float = Field(
        5, ge=1, le=500, description="Messages a second over OSC: eSense 5, EmotiBit 15."
    )
    osc_host: str = Field("127.0.0.1", description="Address to listen on.")
    osc_port: int = Field(12345, ge=1, le=65535, description="UDP port to listen on.")
    osc_address: str = Field(
        "", description="OSC address; empty takes the only one that arrives (see `check`)."
    )
    osc_argument: int = Field(0, ge=0, description="Which argument holds the value, from 0.")
    osc_sender: str = Field(
        "", description="The only IP address to accept; needed when osc_host is not loopback."
    )


class MarkerSettings(Frozen):
    """Event markers, from LSL or from a file."""

    stream: str = Field("", description="Stream name; empty takes every marker stream.")
