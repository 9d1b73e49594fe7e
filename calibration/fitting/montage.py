"""Which channels a decoder gets."""

from collections.abc import Sequence

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.sensing.channels import find_channels, is_position
from bci.settings.decoding import DecodingSettings
from bci.signals import Signal
from calibration.fitting.examples import Calibration

MOST_CHANNELS = 64  # the features grow with the square
BAD_SHARE = 0.1  # of the time, above which one channel would blind a decoder too often


def named_channels(calibration: Calibration) -> tuple[str, ...]:
    """`decoding.channels` without `decoding.exclude`. Every recording must have them."""
    channels = _without_excluded(calibration, calibration.settings.decoding.channels)
    for name, signal in _signals(calibration):
        calibration.warnings += dead_channel_warning(name, signal, channels)
    return channels


def dead_channel_warning(name: str, signal: Signal, channels: tuple[str, ...]) -> list[str]:
    """Names the channels that blind a decoder for much of a recording."""
    shares = zip(channels, _dead_shares(name, signal, channels), strict=True)
    dead = [f"{label} ({share:.0%} of the time)" for label, share in shares if share > BAD_SHARE]
    return [f"Flat or NaN in {name}: {listing(dead)}."] if dead else []


def channel_sets(calibration: Calibration) -> list[tuple[str, ...]]:
    """What `auto` chooses among: the published channels that are there, and the whole cap.

    Channels that the user chose are taken as they are.
    """
    published = DecodingSettings().channels
    signals = [signal for _, signal in _signals(calibration)]
    shared = tuple(
        label
        for label in signals[0].channels
        if is_position(label) and all(signal.channels.count(label) == 1 for signal in signals)
    )
    if calibration.settings.decoding.channels != published or not shared:
        return [named_channels(calibration)]
    cap = _without_excluded(calibration, shared)
    if note := montage_note(shared):
        calibration.warnings.append(note)
    marked = [label for label in cap if any(label in signal.bad for signal in signals)]
    if 0 < len(marked) < len(cap):
        calibration.warnings.append(f"Left out, as the file marks them bad: {listing(marked)}.")
        cap = tuple(label for label in cap if label not in marked)
    shares = np.max([_dead_shares(*each, cap) for each in _signals(calibration)], axis=0)
    dead = [cap[i] for i in np.flatnonzero(shares > shares.min() + BAD_SHARE)]
    if dead:
        calibration.warnings.append(f"Left out as flat or NaN: {listing(dead)}.")
    cap = tuple(label for label in cap if label not in dead)
    core = tuple(label for label in published if label in cap)
    if core and not len(core) < len(cap) <= MOST_CHANNELS:
        return [core]
    return [core, cap] if core else [cap]


def montage_note(channels: Sequence[str]) -> str:
    """What these electrodes lack of those that the published system decodes; or ""."""
    published = DecodingSettings().channels
    if not (absent := [label for label in published if label not in channels]):
        return ""
    if len(absent) < len(published):
        return f"The EEG has no {listing(absent)}, so it is decoded without."
    return (
        f"The EEG has none of {listing(absent)}, over the top of the head, where pain shows best. "
        f"It is decoded from {listing(channels)} instead. Expect less accuracy, and note that "
        "electrodes on the forehead and by the ears also pick up frowns, blinks and the jaw."
    )


def _signals(calibration: Calibration) -> list[tuple[str, Signal]]:
    return [(each.name, each.eeg) for each in calibration.recordings if each.eeg]


def _without_excluded(calibration: Calibration, channels: tuple[str, ...]) -> tuple[str, ...]:
    """Spelt as in the first recording, and each once."""
    name, signal = _signals(calibration)[0]
    exclude = calibration.settings.decoding.exclude
    excluded = find_channels(exclude, signal.channels, f"decoding.exclude: {name}")
    columns = dict.fromkeys(find_channels(channels, signal.channels, name))
    if not (kept := tuple(signal.channels[i] for i in columns if i not in excluded)):
        raise InputError(f"decoding.exclude leaves none of {listing(channels)}. Shorten it.")
    return kept


def _dead_shares(name: str, signal: Signal, channels: tuple[str, ...]) -> list[float]:
    """For each channel, the share of its half seconds that hold NaN or a flat stretch."""
    piece = round(0.1 * signal.rate_hz)
    count = len(signal.samples) // (5 * piece)
    shares = []
    for column in find_channels(channels, signal.channels, name):
        pieces = signal.samples[: count * 5 * piece, column].reshape(count, 5, piece)
        alive = np.isfinite(pieces).all(axis=2) & (pieces != pieces[..., :1]).any(axis=2)
        shares.append(1 - alive.all(axis=1).sum() / max(count, 1))
    return shares
