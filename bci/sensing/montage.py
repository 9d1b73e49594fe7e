"""Which channels matter while there is no model yet to say so."""

from collections.abc import Sequence

from bci.sensing.channels import is_position, modern
from bci.settings.decoding import DecodingSettings


def main_channels(decoding: DecodingSettings, available: Sequence[str]) -> tuple[str, ...]:
    """The channels that must be good for a calibration, given those that the EEG has.

    They are the ones that the user chose; or else the published ones that are there; or else,
    on a headband, all that name a place on the scalp.
    """
    excluded = {modern(label).casefold() for label in decoding.exclude}

    def kept(labels: Sequence[str]) -> tuple[str, ...]:
        return tuple(label for label in labels if modern(label).casefold() not in excluded)

    if decoding.channels != DecodingSettings().channels:
        return kept(decoding.channels)
    there = [label for label in decoding.channels if label in available]
    placed = [label for label in available if is_position(label)]
    return kept(there) or kept(placed) or kept(decoding.channels)
