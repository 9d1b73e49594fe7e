"""Any recording, as labelled signals in microvolts and microsiemens on one clock."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.bids.events import events_beside, read_events
from bci.formats.bids.physio import is_physio
from bci.formats.markers import read_markers, trigger_markers
from bci.formats.opening import open_recording
from bci.formats.streams import Contents, Stream
from bci.sensing import units
from bci.sensing.channels import find_channels, is_eeg, is_position, label_channels
from bci.settings import Settings
from bci.signals import Floats, Marker, Recording, Samples, Signal


def read_recording(
    path: Path | str, settings: Settings | None = None, *, channels: Sequence[str] | None = None
) -> Recording:
    """Read a file. `channels` keeps only those EEG channels, in that order; `()` keeps no EEG."""
    path = Path(path)
    with open_recording(path) as contents:
        reader = _Reader(contents, settings or Settings(), path)
        eeg, sc, markers = reader.read(channels)
    return Recording(path.name, eeg, sc, markers, tuple(dict.fromkeys(contents.warnings)))


class _Reader:
    def __init__(self, contents: Contents, settings: Settings, path: Path) -> None:
        self.streams = contents.streams
        self.warnings = contents.warnings
        self.path, self.source = path, str(path)
        # What a live run recorded is what its engine saw, so nothing may change it.
        self.is_live = choose.is_live_recording(self.streams)
        self.settings = choose.live_settings(settings) if self.is_live else settings
        self.gap_s = settings.eeg.gap_ms / 1000
        self.markers: list[Marker] = []

    def read(
        self, channels: Sequence[str] | None
    ) -> tuple[Signal | None, Signal | None, tuple[Marker, ...]]:
        eeg_stream = choose.choose_eeg(self.streams, self.settings, self.source)
        sc_choice = choose.choose_sc(self.streams, self.settings, self.source)
        is_named = choose.names_markers(self.streams, self.settings)
        table = None if is_named else events_beside(self.path)
        # With a table, a live marker stream's name that the file lacks is no error.
        marker_settings = Settings() if table else self.settings
        for stream in choose.choose_markers(self.streams, marker_settings, self.source):
            self.markers += read_markers(stream)
        eeg = sc = None
        if eeg_stream and (channels is None or len(channels)):
            taken = sc_choice[1] if sc_choice and sc_choice[0] is eeg_stream else None
            eeg = self._eeg(eeg_stream, channels, taken)
        if sc_choice:
            sc = self._sc(*sc_choice)
        if not (eeg or sc or (eeg_stream and channels is not None)):
            found = choose.describe(self.streams, self.streams)
            raise InputError(
                f"{self.source} holds no EEG or skin conductance samples. Its streams: {found}. "
                + "".join(f"{warning} " for warning in self.warnings)
                + "If one of them is such a signal, name it with --eeg-stream or --sc-stream."
            )
        if table:
            # Onsets count from the EEG's first sample, even where no EEG channel is kept.
            self._take_events(table, eeg.times_s if eeg else self._times_s(eeg_stream, sc))
        return eeg, sc, tuple(sorted(self.markers, key=lambda marker: marker.time_s))

    def _times_s(self, eeg_stream: Stream | None, sc: Signal | None) -> Floats:
        if eeg_stream:
            return self._load(eeg_stream, [], self.gap_s)[0]
        return sc.times_s if sc else np.zeros(1)

    def _take_events(self, table: Path, times_s: Floats) -> None:
        if self.markers:
            self.warnings.append(
                f"The markers come from {table.name}, in place of the recording's own "
                f"{len(self.markers)}. To use those, move it away or give --marker-stream."
            )
        start_s = 0.0 if is_physio(self.path) else float(times_s[0])
        self.markers = read_events(table, start_s, float(times_s[-1]), self.warnings)

    def _eeg(
        self, stream: Stream, wanted: Sequence[str] | None, taken: int | None
    ) -> Signal | None:
        settings = self.settings.eeg
        labels = label_channels(stream.channels, settings.montage)
        stated = label_channels(stream.channels)
        if changed := [
            f"{old} as {new}"
            for old, new in zip(stated, labels, strict=True)
            if old != new and is_position(old)
        ]:
            self.warnings.append(f"The montage relabels {listing(changed, most=3)}.")
        if wanted is not None:
            columns = find_channels(wanted, labels, self.source)
        else:
            # What the montage relabels is judged by its new label alone.
            types = [
                t if labels[i] == stated[i] else "" for i, t in enumerate(stream.channel_types)
            ]
            columns = [
                i
                for i, label in enumerate(labels)
                if self.is_live or (i != taken and is_eeg(label, types[i]))
            ]
        if not columns and settings.stream:  # the user says that it is EEG
            columns = list(range(len(labels)))
        if not columns:
            return None
        times_s, samples, rate_hz = self._load(stream, columns, self.gap_s)
        if not len(times_s):
            return None
        read_as = [units.eeg_unit(stream.units[i], settings.unit) for i in columns]
        if set(read_as) != {"uV"}:
            with np.errstate(all="ignore"):
                samples *= np.array([units.MICROVOLTS_IN[unit] for unit in read_as])
        usual = max(read_as, key=read_as.count)
        self._check(units.implausible_eeg(samples, usual), settings.unit)
        if not self.markers and (lines := choose.trigger_columns(stream)):
            line_times_s, codes, _ = self._load(stream, lines, self.gap_s)
            self.markers += trigger_markers(line_times_s, codes)
        return Signal(stream.name, tuple(labels[i] for i in columns), rate_hz, times_s, samples)

    def _sc(self, stream: Stream, column: int) -> Signal | None:
        times_s, values, rate_hz = self._load(stream, [column], timing.SLOW_GAP_S)
        if not len(times_s):
            return None
        setting = self.settings.sc.unit
        read_as = units.sc_unit(stream.units[column], setting)
        if read_as != "uS":
            with np.errstate(all="ignore"):
                values = units.to_microsiemens(values, read_as, "auto").astype(np.float32)
        self._check(units.implausible_sc(values, read_as), setting)
        return Signal(stream.name, (stream.channels[column] or "EDA",), rate_hz, times_s, values)

    def _load(
        self, stream: Stream, columns: Sequence[int], gap_s: float
    ) -> tuple[Floats, Samples, float]:
        times_s, samples = stream.load(columns)
        if self.is_live:
            return times_s, samples, stream.rate_hz
        name = printable(stream.name)
        times_s, samples, rate_hz, notes = timing.settle(times_s, samples, stream.rate_hz)
        self.warnings += [f"{name}: {note}" for note in notes]
        if len(times_s) and not rate_hz:
            raise InputError(
                f"{self.source}: {name} states no rate, and its time stamps give none. "
                "Export it again with its sampling rate."
            )
        if len(times_s) and (gaps := timing.find_gaps(times_s, rate_hz, gap_s)):
            self.warnings.append(f"{name}: {timing.describe_gaps(gaps, times_s[0])}")
        return times_s, samples, rate_hz

    def _check(self, doubt: str | None, unit_setting: str) -> None:
        """A unit that the user stated is obeyed; one that we took on trust is not."""
        if doubt and unit_setting == "auto" and not self.is_live:
            raise InputError(f"{self.source}: {doubt}")
        if doubt:
            self.warnings.append(doubt)
