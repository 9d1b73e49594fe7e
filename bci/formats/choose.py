"""Which stream and which channels of a file are the EEG, the skin conductance and the markers."""

from collections.abc import Sequence

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.markers import is_trigger_line
from bci.formats.streams import Kind, Stream, is_marker_type
from bci.formats.xdf.format import OWN_TYPE_PREFIX
from bci.sensing.channels import is_eeg, is_position, is_skin_conductance
from bci.sensing.units import MICROSIEMENS_IN, known_unit
from bci.settings import Settings

NONE = "none"  # as a stream's name, it leaves that kind out


def is_live_recording(streams: Sequence[Stream]) -> bool:
    """Our own, whose streams are already labelled and scaled."""
    return any(kind_of(stream) == "bookkeeping" for stream in streams)


def live_settings(settings: Settings) -> Settings:
    """For such a file, settings only say what to leave out."""
    given = {
        "eeg": settings.eeg.stream,
        "sc": settings.sc.stream,
        "markers": settings.markers.stream,
    }
    kept: dict[str, dict[str, object]] = {
        key: {"stream": NONE} for key, name in given.items() if name.casefold() == NONE
    }
    kept.setdefault("eeg", {})["gap_ms"] = settings.eeg.gap_ms
    return Settings.model_validate(kept)


def kind_of(stream: Stream, eeg_type: str = "EEG") -> Kind:
    stated = stream.type.strip().casefold()
    if stated.startswith(OWN_TYPE_PREFIX):
        return "bookkeeping"
    if stream.is_text or is_marker_type(stated):
        return "markers"
    if stated in ("eeg", eeg_type.casefold()):
        return "eeg"
    if is_skin_conductance(stated):
        return "sc"
    if stated in ("", "exg", "signal", "data") and any(
        is_eeg(label, kind) and (is_position(label) or kind.lower() == "eeg")
        for label, kind in zip(stream.channels, stream.channel_types, strict=True)
    ):
        return "eeg"
    return "sc" if sc_columns(stream) else "other"


def sc_columns(stream: Stream) -> list[int]:
    """The channels that hold skin conductance, by their label, type or unit."""
    if stream.is_text:
        return []
    described = zip(stream.channels, stream.channel_types, stream.units, strict=True)
    found = [
        column
        for column, (label, kind, unit) in enumerate(described)
        if is_skin_conductance(label, kind) or known_unit(unit) in MICROSIEMENS_IN
    ]
    named = is_skin_conductance(stream.type) or (
        len(stream.channels) == 1
        and is_skin_conductance(stream.name)
        and not is_position(stream.channels[0])
    )
    return found or (list(range(len(stream.channels))) if named else [])


def trigger_columns(stream: Stream) -> list[int]:
    """Trigger lines that ride along with the signals of an XDF stream."""
    if not stream.is_lsl:  # the other formats' readers give their triggers as streams
        return []
    return [i for i, label in enumerate(stream.channels) if is_trigger_line(label)]


def choose_eeg(streams: Sequence[Stream], settings: Settings, source: str) -> Stream | None:
    name = settings.eeg.stream
    if name.casefold() == NONE:
        return None
    usable = [s for s in streams if s.count and s.channels and not s.is_text]
    found = [s for s in usable if kind_of(s, settings.eeg.stream_type) == "eeg"]
    if name:
        named = _named(name, streams, usable)
        if not named and _is_from_lsl(streams):
            raise _not_found(source, name, streams, "--eeg-stream (eeg.stream)")
        found = [stream for stream in named if stream in found] or named or found
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found)} EEG streams: {describe(found, streams)}. "
            "Choose one by its name or number with --eeg-stream (eeg.stream)."
        )
    return found[0] if found else None


def choose_sc(
    streams: Sequence[Stream], settings: Settings, source: str
) -> tuple[Stream, int] | None:
    """A stream and a column. The setting may name either."""
    name = settings.sc.stream
    if name.casefold() == NONE:
        return None
    usable = [s for s in streams if s.count and s.channels and not s.is_text]
    usable = [s for s in usable if kind_of(s) not in ("bookkeeping", "markers")]
    found = [(stream, column) for stream in usable for column in sc_columns(stream)]
    if name:
        named = _named(name, streams, usable)
        chosen = (
            [(s, i) for s in usable for i, label in enumerate(s.channels) if _same(label, name)]
            or [(stream, column) for stream, column in found if stream in named]
            or [(stream, column) for stream in named for column in range(len(stream.channels))]
        )
        if not chosen and _is_from_lsl(streams):
            raise _not_found(source, name, streams, "--sc-stream (sc.stream)")
        found = chosen or found
    if (
        len(found) > 1
        and len({stream for stream, _ in found}) == 1
        and not any(found[0][0].channels)
    ):
        return found[0]  # unlabelled channels cannot be named, and the level comes first
    if len(found) > 1:
        choices = (f"{describe([s], streams)} channel {s.channels[i] or i + 1}" for s, i in found)
        raise InputError(
            f"{source} has {len(found)} skin conductance signals: {listing(choices)}. Choose a "
            "stream or a channel with --sc-stream (sc.stream), or leave it out: --sc-stream none."
        )
    return found[0] if found else None


def choose_markers(streams: Sequence[Stream], settings: Settings, source: str) -> list[Stream]:
    name = settings.markers.stream
    if name.casefold() == NONE:
        return []
    found = [stream for stream in streams if kind_of(stream) == "markers"]
    if not name:
        return found
    named = _named(name, streams, [s for s in streams if kind_of(s) != "bookkeeping"])
    if not named and _is_from_lsl(streams):
        raise _not_found(source, name, streams, "--marker-stream (markers.stream)")
    return [stream for stream in named if stream in found] or named or found


def names_markers(streams: Sequence[Stream], settings: Settings) -> bool:
    """Whether the user asked for markers of the file's own, or for none."""
    name = settings.markers.stream
    return bool(name) and (name.casefold() == NONE or bool(_named(name, streams, streams)))


def describe(some: Sequence[Stream], streams: Sequence[Stream]) -> str:
    """Streams with the numbers that `inspect` shows."""
    return listing(
        f"{streams.index(s) + 1} '{s.name}' ({s.type or kind_of(s)}{'' if s.count else ', empty'})"
        for s in some
    )


def _is_from_lsl(streams: Sequence[Stream]) -> bool:
    """If not, the live streams' names in the settings cannot be asked of the file."""
    return any(stream.is_lsl for stream in streams)


def _named(name: str, streams: Sequence[Stream], usable: Sequence[Stream]) -> list[Stream]:
    return (
        [stream for stream in usable if _same(stream.name, name)]
        or [stream for stream in usable if str(streams.index(stream) + 1) == name.strip()]
        or [stream for stream in usable if _same(stream.type, name)]
    )


def _same(text: str, other: str) -> bool:
    return text.strip().casefold() == other.strip().casefold()


def _not_found(source: str, name: str, streams: Sequence[Stream], option: str) -> InputError:
    return InputError(
        f"{source} has no usable stream named {name!r}. It has: {describe(streams, streams)}. "
        f"Give a name or a number with {option}."
    )
