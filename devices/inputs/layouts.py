"""Which channels of a live stream are the EEG and the skin conductance, and in what unit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.sensing import units
from bci.sensing.channels import (
    Classified,
    classify,
    is_skin_conductance,
    label_channels,
    with_decoded,
)
from bci.settings.inputs import EegSettings, ScSettings
from bci.signals import Samples

EEG_RATES_HZ = (125, 2000)


class Layout(NamedTuple):
    """All that a stream states about itself. It must stay the same when the stream comes back."""

    name: str
    type: str
    rate_hz: float
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]

    def classified(self, eeg_type: str = "EEG") -> Classified:
        return classify(
            self.labels,
            self.types,
            self.units,
            stream_type=self.type,
            stream_name=self.name,
            rate_hz=self.rate_hz,
            eeg_type=eeg_type,
        )

    def skin_columns(self) -> list[int]:
        """Unlabelled channels cannot be named, and among those the level comes first."""
        return self.classified().columns("sc")[: None if any(self.labels) else 1]


class Selection(NamedTuple):
    """The channels that are taken from a stream. `read_as` is the unit that they come in."""

    channels: tuple[str, ...]
    rate_hz: float
    read_as: str
    gap_s: float  # see `Source`
    scale: Callable[[np.ndarray], np.ndarray]

    def convert(self, samples: np.ndarray) -> Samples:
        with np.errstate(all="ignore"):  # absurd values become inf, and are rejected later
            return self.scale(samples).astype(np.float32)


def select_eeg(layout: Layout, settings: EegSettings, decoded: Sequence[str] = ()) -> Selection:
    """The EEG channels alone, with standard labels, in microvolts."""
    if not EEG_RATES_HZ[0] <= layout.rate_hz <= EEG_RATES_HZ[1]:
        raise InputError(
            f"{layout.name!r} runs at {layout.rate_hz:g} Hz. "
            f"Set the amplifier to a rate from {EEG_RATES_HZ[0]} to {EEG_RATES_HZ[1]} Hz."
        )
    labels = label_channels(layout.labels, settings.montage)
    kept = layout._replace(labels=labels, type="EEG").classified().columns("eeg")
    if not (kept := with_decoded(kept, labels, decoded)):
        raise InputError(f"{layout.name!r} has no EEG among {listing(labels)}. Set eeg.montage.")
    factors = np.array([units.to_microvolts(layout.units[i], settings.unit) for i in kept])
    return Selection(
        tuple(labels[index] for index in kept),
        layout.rate_hz,
        units.eeg_unit(layout.units[kept[0]], settings.unit),
        settings.gap_ms / 1000,
        lambda samples: samples[:, kept] * factors,
    )


def select_sc(layout: Layout, settings: ScSettings) -> Selection:
    """The one channel of skin conductance, in microsiemens."""
    labels = label_channels(layout.labels)
    if settings.channel:
        wanted = settings.channel.strip().casefold()
        names = ((label.casefold(), str(number)) for number, label in enumerate(labels, 1))
        columns = [column for column, each in enumerate(names) if wanted in each]
    else:
        as_named = layout._replace(type="EDA", units=())  # it was chosen as the skin's stream
        columns = layout.skin_columns() or as_named.skin_columns()
        if columns[:1] == [0] and is_skin_conductance(labels[0]):
            columns = [0]  # of two sensors, such as left and right
    if len(columns) != 1:
        raise InputError(
            f"Which channel of {layout.name!r} is the skin conductance? It has: {listing(labels)}. "
            "Give its label, or its number from 1, in sc.channel."
        )
    unit = units.sc_unit(layout.units[columns[0]], settings.unit, labels[columns[0]])
    return Selection(
        ("EDA",),
        layout.rate_hz or settings.rate_hz,
        unit,
        0,
        lambda samples: units.to_microsiemens(samples[:, columns], unit, "auto"),
    )
