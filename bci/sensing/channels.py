"""What a channel is called and what it measures, for live streams and files alike."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from bci.base.wording import listing
from bci.errors import InputError
from bci.sensing import vocabulary
from bci.sensing.units import (
    KILOOHMS_IN,
    MICROSIEMENS_IN,
    MICROVOLTS_IN,
    is_conductance,
    known_unit,
)
from bci.sensing.vocabulary import words

# The two SMARTING caps, in stream order. Only the second has CP1 and CP2.
PRESETS = {
    "smarting-standard": "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz M1 M2 "
    "AFz CPz POz",
    "smarting-motor": "Fp1 Fp2 Fz F7 F8 FC1 FC2 Cz C3 C4 T7 T8 CPz CP1 CP2 CP5 CP6 TP9 TP10 "
    "Pz P3 P4 O1 O2",
}

_ROWS = "N|NFp|Fp|AFp|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I"
_POSITION = re.compile(
    rf"(?:(?:EEG|RAW|POL)[\s_:.-]*)?({_ROWS}|[AM](?!z))(z|(?:10|[1-9])h?)\.*"
    r"(?:\s*[-_:]\s*(?:REF|LE|AVG?|AR|CAR|[AM][12]))?",
    re.IGNORECASE,
)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
# Bipolar pairs, and the electrodes that some caps add to the 10-05 system.
_ELECTRODE = re.compile(
    rf"(?:EEG[\s_:.-]*)?(?:(?:{_ROWS}|[AM](?!z))(?:z|\d+h?)(?:\s*[-_:/ (].+|[A-Z]+\d)"
    r"|CB[12z]|SP[12]|VREF|Vertex.*)",
    re.IGNORECASE,
)
_NO_UNIT = ("", "na", "n a", "none", "unknown", "au", "a u", "raw", "counts", "count", "adc")
SLOWEST_EEG_HZ = 30

StreamKind = Literal["eeg", "sc", "markers", "other"]


class Classified(NamedTuple):
    """What a stream holds."""

    kind: StreamKind  # "eeg" where it has both EEG and skin conductance
    channels: tuple[str, ...]  # each is eeg, sc, trigger, or a key of `vocabulary.NOT_EEG`
    is_stated: bool  # the stream's type says so, which outranks a stream known by its channels

    def columns(self, kind: str) -> list[int]:
        return [column for column, found in enumerate(self.channels) if found == kind]


def canonical(label: str) -> str:
    """The 10-05 spelling of a position (`Cpz.` and `EEG CPZ-REF` give `CPz`); others trimmed."""
    label = label.replace("\0", " ").strip()
    if not (match := _POSITION.fullmatch(label)):
        return label
    return match[1].upper().replace("FP", "Fp") + match[2].lower()


def is_position(label: str) -> bool:
    """Whether a label names a place on the scalp."""
    return bool(_POSITION.fullmatch(canonical(label)))


def classify(
    labels: Sequence[str],
    types: Sequence[str] = (),
    units: Sequence[str] = (),
    *,
    stream_type: str = "",
    stream_name: str = "",
    rate_hz: float = 0,
    eeg_type: str = "EEG",
) -> Classified:
    """Decide what a stream of numbers is, and each of its channels, from all that it states.

    `eeg_type` is the setting `eeg.stream_type`. Labels, types and units may be blank.
    """
    blank = [""] * len(labels)
    types, units = types or blank, units or blank
    stated = "eeg" if words(stream_type) == words(eeg_type) != "" else type_kind(stream_type)
    if stated == "markers" or (not stated and not rate_hz and is_trigger_line(stream_name)):
        return Classified("markers", ("trigger",) * len(labels), True)
    kinds = [_channel_kind(*each) for each in zip(labels, types, units, strict=True)]
    names = [words(label) for label in labels]
    if (
        any(map(is_position, labels)) and "e 3" not in names
    ):  # in sleep studies, these two are beside the eyes
        kinds = ["eye" if n in ("e 1", "e 2") else k for n, k in zip(names, kinds, strict=True)]
    is_open = stated is None and not 0 < rate_hz < SLOWEST_EEG_HZ
    if stated == "sc" or (len(labels) == 1 and is_skin_conductance(stream_name)):
        open_kinds = ("numbered", "unknown", "spare", *["eeg"] * (stated == "sc"))
        if "sc" not in kinds:
            kinds = ["sc" if kind in open_kinds else kind for kind in kinds]
    elif stated == "eeg" or is_open:
        # Without a type, numbered channels are EEG, but blank ones could be anything.
        if stated or words(stream_type) == "exg" or any(labels):
            kinds = ["eeg" if kind == "numbered" else kind for kind in kinds]
        if "eeg" not in kinds:
            kinds = ["eeg" if kind == "spare" else kind for kind in kinds]
        # Names of a lab's own are EEG where nothing else is, or where a whole cap has them.
        own = [
            column
            for column, kind in enumerate(kinds)
            if kind == "unknown" and (stated or known_unit(units[column]) == "uV")
        ]
        if "eeg" not in kinds or len(own) > max(kinds.count("eeg"), 7):
            kinds = ["eeg" if column in own else kind for column, kind in enumerate(kinds)]
    unsettled = ("numbered", "unknown", "spare", *["eeg"] * (stated != "eeg" and not is_open))
    kinds = ["other" if kind in unsettled else kind for kind in kinds]
    ranks = {i: _skin_rank(labels[i], units[i]) for i, kind in enumerate(kinds) if kind == "sc"}
    for column, rank in ranks.items():
        kinds[column] = "sc" if rank == min(ranks.values()) else "other"
    kind: StreamKind = "eeg" if "eeg" in kinds else "sc" if "sc" in kinds else "other"
    return Classified(kind, tuple(kinds), kind == stated)


def type_kind(stream_type: str) -> StreamKind | None:
    """What a stream's type alone says. None for a type such as `ExG`: the channels must tell."""
    name = words(stream_type)
    if any(word in name for word in ("marker", "event", "trig", "stim")):
        return "markers"
    if vocabulary.SKIN.search(name):
        return "sc"
    if "eeg" in name.split() and not _not_eeg(name):
        return "eeg"
    return None if name.replace(" ", "") in vocabulary.OPEN_TYPES else "other"


def is_eeg(label: str, type: str = "") -> bool:
    """Whether a channel of an EEG stream may be EEG. `classify` also weighs its neighbours."""
    kind = _channel_kind(label, type, "")
    return kind in ("eeg", "numbered", "unknown") or (kind == "spare" and "eeg" in words(label))


def is_skin_conductance(label: str, type: str = "") -> bool:
    """Whether a channel's or a stream's name or type says so."""
    return any(vocabulary.SKIN.search(words(name)) for name in (label, type))


def is_trigger_line(label: str) -> bool:
    """Whether a channel or a column holds markers, by its name."""
    return bool(vocabulary.TRIGGER.fullmatch(words(label)))


def _channel_kind(label: str, type: str, unit: str) -> str:
    """A final kind; or numbered, spare or unknown, which the rest of the stream settles."""
    name, type = words(label), words(type)
    is_placed = is_position(label)
    is_resistance = name == "resistance" and known_unit(unit) in KILOOHMS_IN
    if is_skin_conductance(label, type) or is_conductance(unit) or is_resistance:
        # A skin sensor's other channels often carry its name or type too.
        name = re.sub(r".* (?=gsr skin )", "", name)  # Shimmer puts the device's own name first
        if not is_conductance(unit) and (kind := _not_eeg(name)) not in (None, "other"):
            return str(kind)
        return "other" if vocabulary.ABOUT_SKIN.search(name) or is_trigger_line(label) else "sc"
    if type == "copy":  # a reader's word for a trigger line that only repeats other markers
        return "other"
    if is_trigger_line(label) or is_trigger_line(type):
        return "trigger"
    # Many programs call a channel misc only because they do not know its unit.
    if (by_type := _not_eeg(type)) and not (is_placed and type == "misc"):
        return _not_eeg(name) or by_type
    if not is_placed and (by_label := _not_eeg(name)):
        return by_label
    is_voltage = known_unit(unit) in MICROVOLTS_IN
    if not is_voltage and (known_unit(unit) or "%" in unit):
        return "other"
    if is_placed or _ELECTRODE.fullmatch(canonical(label)):
        return "eeg"
    if not is_voltage and words(unit) not in _NO_UNIT and type != "eeg":
        return "other" if label else "numbered"
    if label.strip().startswith(("-", ".")):  # a spacer between groups of channels
        return "other"
    if vocabulary.NUMBERED.fullmatch(name):
        return "eeg" if type == "eeg" else "numbered"
    if vocabulary.SPARE.fullmatch(name):
        return "spare"
    return "eeg" if type == "eeg" else "unknown"


def _not_eeg(name: str) -> str | None:
    return next((kind for kind, names in vocabulary.NOT_EEG.items() if names.search(name)), None)


def _skin_rank(label: str, unit: str) -> tuple[bool, bool, bool]:
    """Of several forms of one signal, the whole conductance in a stated unit comes first."""
    name, known = words(label), known_unit(unit)
    is_conductive = known in MICROSIEMENS_IN
    is_resistive = not is_conductive and bool(known or vocabulary.RESISTANCE.search(name))
    is_part = bool(vocabulary.SKIN_PART.search(name))
    return is_part and "raw" not in name.split(), is_resistive, is_part and not is_conductive


def label_channels(labels: Sequence[str], montage: Sequence[str] = ()) -> tuple[str, ...]:
    """Canonical labels, with the montage or a preset laid over the first channels."""
    if len(montage) == 1 and (preset := PRESETS.get(montage[0].lower())):
        montage = preset.split()
    if len(montage) > len(labels):
        raise InputError(
            f"The montage has {len(montage)} labels, but the EEG has only {len(labels)} channels "
            f"({listing(label_channels(labels))}). Shorten eeg.montage or --montage."
        )
    merged = [*montage, *labels[len(montage) :]]
    return tuple(canonical(label) or f"Channel {n}" for n, label in enumerate(merged, 1))


def find_channels(wanted: Sequence[str], available: Sequence[str], source: str) -> list[int]:
    """Where each wanted channel is among those that `source` has."""
    keys = [_key(label) for label in available]
    found = listing([canonical(label) for label in available], most=70)
    if missing := [label for label in wanted if _key(label) not in keys]:
        mend = (
            "Choose among them in decoding.channels and train with those, or, if the labels are "
            "wrong, give the right ones in eeg.montage."
            if any(map(is_position, available))
            else "None names a place on the scalp: give the labels in order in eeg.montage "
            f"or --montage, or one of the presets {listing(PRESETS)}."
        )
        raise InputError(f"{source} has no channel {listing(missing)}. It has: {found}. {mend}")
    if twice := [label for label in wanted if keys.count(_key(label)) > 1]:
        raise InputError(
            f"{source} has more than one channel {listing(twice)}. It has: {found}. "
            "Give each channel its own label in eeg.montage."
        )
    return [keys.index(_key(label)) for label in wanted]


def with_decoded(
    columns: Sequence[int], labels: Sequence[str], decoded: Sequence[str]
) -> list[int]:
    """These EEG columns, and those under a lab's own names that the settings ask to decode."""
    keys = {_key(label) for label in decoded if not is_position(label) and is_eeg(label)}
    return [i for i, label in enumerate(labels) if i in columns or _key(label) in keys]


def modern(label: str) -> str:
    """The canonical label, with today's names for the 10-20 system's old ones."""
    label = canonical(label)
    return _OLD_NAMES.get(label, label)


def _key(label: str) -> str:
    return modern(label).casefold()
