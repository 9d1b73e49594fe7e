"""EEG and skin conductance from LSL."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bci.errors import InputError
from bci.sensing import units
from bci.sensing.channels import is_eeg, label_channels
from bci.settings.inputs import EegSettings, ScSettings
from devices.inputs.source import Source
from devices.lsl_library import lsl, now_s

EEG_RATES_HZ = (125, 2000)
MOST_CHANNELS = 512
SEARCH_S = 5.0


class Wanted(NamedTuple):
    """A stream by name, or else by type."""

    what: str
    name: str
    types: tuple[str, ...]
    setting: str

    def matches(self, info: Any) -> bool:
        if self.name:
            return bool(info.name() == self.name)
        return info.type().lower() in map(str.lower, self.types)

    def find(self, patience_s: float) -> Any:
        """The only match. Each search hears every stream out, so that a second one shows."""
        deadline_s = now_s() + patience_s
        while True:
            found = lsl().resolve_streams(1.0)
            matching = [info for info in found if self.matches(info)]
            if len(matching) == 1:
                return matching[0]
            if matching:
                raise InputError(
                    f"{len(matching)} {self.what} streams match: {_listed(matching)}. "
                    f"Close the wrong one, or name the right one in {self.setting}."
                )
            if now_s() > deadline_s:
                wish = f"named {self.name!r}" if self.name else f"of type {'/'.join(self.types)}"
                raise InputError(
                    f"No {self.what} stream {wish} is on this computer. Found: {_listed(found)}. "
                    f"Start its LSL program or `pain-bci simulate`, or set {self.setting}."
                )


def _listed(infos: list[Any]) -> str:
    names = (f"{info.name()!r} ({info.type()}, source {info.source_id()!r})" for info in infos)
    return ", ".join(sorted(names)) or "no streams"


class Layout(NamedTuple):
    """All that must stay the same when a stream comes back."""

    name: str
    rate_hz: float
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]


def _connect(wanted: Wanted, patience_s: float) -> tuple[Any, Layout]:
    found = wanted.find(patience_s)
    if found.channel_format() == lsl().cf_string or not 0 < found.channel_count() <= MOST_CHANNELS:
        raise InputError(
            f"{found.name()!r} is not 1 to {MOST_CHANNELS} channels of numbers. "
            f"Name another stream in {wanted.setting}."
        )
    inlet = lsl().StreamInlet(found, max_buflen=60, recover=False, as_numpy=True)
    try:
        info = inlet.info(timeout=3)  # the resolved info has no labels
        inlet.open_stream(timeout=3)
    except RuntimeError as error:
        raise InputError(f"{found.name()!r} does not answer. Restart its LSL program.") from error
    rows, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        rows.append([channel.child_value(key) for key in ("label", "type", "unit")])
        channel = channel.next_sibling()
    return inlet, Layout(info.name(), info.nominal_srate(), *zip(*rows, strict=True))


class LslSource(Source):
    """Pulls one stream, and finds it again when it restarts."""

    def __init__(
        self,
        wanted: Wanted,
        connection: tuple[Any, Layout],
        channels: tuple[str, ...],
        rate_hz: float,
        unit: str,
        convert: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._inlet, self._layout = connection
        super().__init__(self._layout.name, channels, rate_hz, unit)
        self._wanted, self._convert = wanted, convert
        self.start()

    def work(self) -> None:
        if self._inlet is None:
            self._reconnect()
            return
        try:
            samples, times_s = self._inlet.pull_chunk(timeout=0.05, min_samples=1)
        except RuntimeError:  # pylsl's LostError
            self._inlet, self.trouble = None, "the stream is gone"
            return
        if len(times_s):
            with np.errstate(all="ignore"):  # absurd values become inf, and are rejected later
                self.accept(times_s, self._convert(samples).astype(np.float32))

    def _reconnect(self) -> None:
        try:
            inlet, layout = _connect(self._wanted, patience_s=0)
        except InputError as error:
            self.trouble = str(error)
            return
        if layout == self._layout:
            self._inlet = inlet
        else:
            self.trouble = "the stream came back with another name, rate or channels"

    def release(self) -> None:
        self._inlet = None


def open_eeg(settings: EegSettings) -> LslSource:
    """The EEG channels alone, with standard labels, in microvolts."""
    wanted = Wanted("EEG", settings.stream, (settings.stream_type,), "eeg.stream")
    _, layout = connection = _connect(wanted, SEARCH_S)
    if not EEG_RATES_HZ[0] <= layout.rate_hz <= EEG_RATES_HZ[1]:
        raise InputError(
            f"{layout.name!r} runs at {layout.rate_hz:g} Hz. "
            f"Set the amplifier to a rate from {EEG_RATES_HZ[0]} to {EEG_RATES_HZ[1]} Hz."
        )
    labels = label_channels(layout.labels, settings.montage)
    kept = [index for index, label in enumerate(labels) if is_eeg(label, layout.types[index])]
    if not kept:
        raise InputError(f"{layout.name!r} has no EEG among {', '.join(labels)}. Set eeg.montage.")
    factors = np.array([units.to_microvolts(layout.units[i], settings.unit) for i in kept])
    channels = tuple(labels[index] for index in kept)
    unit = units.eeg_unit(layout.units[kept[0]], settings.unit)
    return LslSource(
        wanted, connection, channels, layout.rate_hz, unit, lambda x: x[:, kept] * factors
    )


def open_sc(settings: ScSettings) -> LslSource:
    """The first channel, in microsiemens."""
    wanted = Wanted("skin conductance", settings.stream, ("EDA", "GSR"), "sc.stream")
    _, layout = connection = _connect(wanted, SEARCH_S)

    def convert(samples: np.ndarray) -> np.ndarray:
        return units.to_microsiemens(samples[:, :1], layout.units[0], settings.unit)

    rate_hz, unit = (
        layout.rate_hz or settings.rate_hz,
        units.sc_unit(layout.units[0], settings.unit),
    )
    return LslSource(wanted, connection, ("EDA",), rate_hz, unit, convert)
