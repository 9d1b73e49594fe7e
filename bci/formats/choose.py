"""Which stream and which channels of a file are the EEG, the skin conductance and the markers."""

from collections.abc import Sequence
from dataclasses import replace

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.streams import Kind, Stream
from bci.formats.xdf.format import OWN_TYPE_PREFIX
from bci.sensing.channels import SLOWEST_EEG_HZ, is_eeg, is_position, type_kind, with_decoded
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
    if stream.type.strip().casefold().startswith(OWN_TYPE_PREFIX):
        return "bookkeeping"
    if stream.is_text:
        return "markers"
    return (stream.classified if eeg_type == "EEG" else stream.classify(eeg_type)).kind


def sc_columns(stream: Stream) -> list[int]:
    """The channels that hold skin conductance, by their label, type or unit."""
    return [] if stream.is_text else stream.classified.columns("sc")


def eeg_columns(stream: Stream, settings: Settings) -> list[int]:
    """The EEG channels of the stream that was chosen as the EEG, whatever its type."""
    if kind_of(stream, settings.eeg.stream_type) != "eeg":
        stream = replace(stream, type=settings.eeg.stream_type)
    found = stream.classify(settings.eeg.stream_type, settings.eeg.montage).columns("eeg")
    found = with_decoded(found, stream.channels, settings.decoding.channels)
    return found or list(range(len(stream.channels) if settings.eeg.stream else 0))


def choose_eeg(streams: Sequence[Stream], settings: Settings, source: str) -> Stream | None:
    name = settings.eeg.stream
    if name.casefold() == NONE:
        return None
    usable = [s for s in streams if s.count and s.channels and not s.is_text]
    found = [s for s in usable if kind_of(s, settings.eeg.stream_type) == "eeg"]
    if not found and settings.eeg.montage:  # it gives labels to channels that had none we know
        found = [s for s in usable if kind_of(s) == "other" and type_kind(s.type) is None]
    if not found:
        found = [s for s in usable if type_kind(s.type) is None and _has_own_eeg(s, settings)]
    if not name:
        found = [s for s in found if s.classify(settings.eeg.stream_type).is_stated] or found
    if name:
        named = _named(name, streams, usable)
        if not named and _is_from_lsl(streams):
            raise _not_found(source, name, streams, "--eeg-stream (eeg.stream)")
        found = [stream for stream in named if stream in found] or named or found
    if len(found) > 1 and not _is_from_lsl(streams):
        # One amplifier's channels at several rates: the cap is where most places are.
        places = [sum(map(is_position, stream.channels)) for stream in found]
        if sorted(places)[-2] == 0 < max(places):
            return found[places.index(max(places))]
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found)} EEG streams: {describe(found, streams)}. "
            "Choose one by its name or number with --eeg-stream (eeg.stream)."
        )
    return found[0] if found else None


def choose_sc(
    streams: Sequence[Stream], settings: Settings, source: str, warnings: list[str] | None = None
) -> tuple[Stream, int] | None:
    """A stream and a column. The setting may name either.

    With `warnings`, several skin inputs of one amplifier are left out and not refused.
    """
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
    found = [(stream, column) for stream, column in found if not stream.is_companion] or found
    if (
        len(found) > 1
        and len({stream for stream, _ in found}) == 1
        and not any(found[0][0].channels)
    ):
        return found[0]  # unlabelled channels cannot be named, and the level comes first
    if len(found) > 1:
        choices = (f"{describe([s], streams)} channel {s.channels[i] or i + 1}" for s, i in found)
        problem = (
            f"{source} has {len(found)} skin conductance signals: {listing(choices)}. Choose a "
            "stream or a channel with --sc-stream (sc.stream), or leave it out: --sc-stream none."
        )
        if warnings is None or len({stream for stream, _ in found}) > 1:
            raise InputError(problem)
        warnings.append(f"The skin conductance was left out. {problem}")
        return None
    return found[0] if found else None


def choose_markers(streams: Sequence[Stream], settings: Settings, source: str) -> list[Stream]:
    name = settings.markers.stream
    if name.casefold() == NONE:
        return []
    found = [stream for stream in streams if kind_of(stream) == "markers"]
    rank = min((stream.spare_rank for stream in found if stream.count), default=0)
    usual = [stream for stream in found if stream.spare_rank <= rank]
    if not name:
        return usual
    named = _named(name, streams, [s for s in streams if kind_of(s) != "bookkeeping"])
    if not named and _is_from_lsl(streams):
        raise _not_found(source, name, streams, "--marker-stream (markers.stream)")
    return [stream for stream in named if stream in found] or named or usual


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


def _has_own_eeg(stream: Stream, settings: Settings) -> bool:
    """Whether the settings decode or relabel channels that have a lab's own names."""
    relabelled = stream.classified.channels[: len(settings.eeg.montage)]
    is_fast = stream.rate_hz >= SLOWEST_EEG_HZ
    if is_fast and set(relabelled) == {"other"} and len(relabelled) == len(settings.eeg.montage):
        return all(map(is_eeg, stream.channels[: len(relabelled)]))
    return bool(with_decoded((), stream.channels, settings.decoding.channels))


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
