"""Channel labels, for live streams and files alike."""

import re
from collections.abc import Sequence

from bci.base.wording import listing
from bci.errors import InputError

# The two SMARTING caps, in stream order. Only the second has CP1 and CP2.
PRESETS = {
    "smarting-standard": "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz M1 M2 "
    "AFz CPz POz",
    "smarting-motor": "Fp1 Fp2 Fz F7 F8 FC1 FC2 Cz C3 C4 T7 T8 CPz CP1 CP2 CP5 CP6 TP9 TP10 "
    "Pz P3 P4 O1 O2",
}

_ROWS = "N|NFp|Fp|AFp|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I"
_POSITION = re.compile(
    rf"(?:EEG[\s_:-]*)?({_ROWS}|A|M)(z|(?:10|[1-9])h?)\.*"
    r"(?:\s*[-_:]\s*(?:REF|LE|AVG?|AR|CAR|[AM][12]))?",
    re.IGNORECASE,
)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_NOT_EEG = re.compile(
    r"(?<![a-z])(gyr|acc|mag|grad|quat|trig|trg|sti(?![a-ln-z])|status|marker|event|aux|misc|exg|"
    r"[vh]?eog|ecg|ekg|emg|ppg|pleth|resp|temp|gsr|eda|batt|count|packet|sample|time|valid|imp)",
    re.IGNORECASE,
)
_SKIN = re.compile(
    r"(?<![a-z])(gsr|eda|sc[lr]?|skin[\s_-]*conductance|microsiemens)(?![a-z])|electrodermal",
    re.IGNORECASE,
)


def canonical(label: str) -> str:
    """The 10-05 spelling of a position (`Cpz.` and `EEG CPZ-REF` give `CPz`); others trimmed."""
    label = label.replace("\0", " ").strip()
    if not (match := _POSITION.fullmatch(label)):
        return label
    return match[1].upper().replace("FP", "Fp") + match[2].lower()


def is_position(label: str) -> bool:
    """Whether a label names a place on the scalp."""
    return bool(_POSITION.fullmatch(canonical(label)))


def is_eeg(label: str, type: str = "") -> bool:
    """False for the gyroscope, trigger and auxiliary channels that ride along with EEG."""
    type = type.strip().lower()
    if is_position(label) and type == "misc":  # what many programs call a channel of no known unit
        return True
    if _NOT_EEG.match(type) or is_skin_conductance(label, type):
        return False
    return is_position(label) or not _NOT_EEG.search(label)


def is_skin_conductance(label: str, type: str = "") -> bool:
    """Whether a channel's or a stream's name or type says so."""
    return bool(_SKIN.search(label) or _SKIN.search(type))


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


def modern(label: str) -> str:
    """The canonical label, with today's names for the 10-20 system's old ones."""
    label = canonical(label)
    return _OLD_NAMES.get(label, label)


def _key(label: str) -> str:
    return modern(label).casefold()
