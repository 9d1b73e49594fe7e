"""Any recording, as labelled signals in microvolts and microsiemens on one clock."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import choose, timing
from bci.formats.loading import Loader, Timed
from bci.formats.opening import open_recording
from bci.formats.scaling import scale_eeg, scale_sc
from bci.formats.streams import Stream
from bci.sensing.channels import find_channels, is_position, label_channels
from bci.settings import Settings
from bci.signals import Recording, Signal


def read_recording(
    path: Path | str, settings: Settings | None = None, *, channels: Sequence[str] | None = None
) -> Recording:
    """Read a file. `channels` keeps only those EEG channels, in that order; `()` keeps no EEG."""
    path, settings = Path(path), settings or Settings()
    with open_recording(path, settings.files) as contents:
        return Reader(contents, settings, path).read(channels)


class Reader(Loader):
    """Chooses among an open file's streams, and refuses what it cannot be sure of."""

    def read(self, channels: Sequence[str] | None) -> Recording:
        source = str(self.path)
        eeg_stream = choose.choose_eeg(self.streams, self.settings, source)
        wants_eeg = channels is None or len(channels) > 0
        sc_choice = choose.choose_sc(
            self.streams, self.settings, source, self.warnings if eeg_stream and wants_eeg else None
        )
        eeg = sc = None
        if eeg_stream and wants_eeg:
            taken = sc_choice[1] if sc_choice and sc_choice[0] is eeg_stream else None
            eeg = self._eeg(eeg_stream, channels, taken)
        try:
            sc = self._sc(*sc_choice) if sc_choice else None
        except InputError as error:
            if not eeg or self.settings.sc.stream:
                raise
            # An amplifier's skin input is in the file whether or not anything was plugged in.
            self.warnings.append(f"The skin conductance was left out. {error}")
        markers = sorted(self.markers(), key=lambda marker: marker.time_s)
        if not (eeg or sc or (eeg_stream and channels is not None)):
            raise self._nothing_found()
        signals = {"EEG": eeg, "skin conductance": sc}
        self.check_clocks({what: each.times_s for what, each in signals.items() if each})
        warnings = tuple(dict.fromkeys(self.warnings))
        return Recording(
            self.path.name, eeg, sc, tuple(markers), warnings, self.contents.wall_clock_s
        )

    def _nothing_found(self) -> InputError:
        labels = [c for s in self.streams if s.count and not s.is_text for c in s.channels if c]
        return InputError(
            f"{self.path} holds no EEG or skin conductance samples. Its streams: "
            f"{choose.describe(self.streams, self.streams)}. "
            + f"Their channels: {listing(labels)}. " * bool(labels)
            + "".join(f"{warning} " for warning in dict.fromkeys(self.warnings))
            + "If one of them is such a signal, name it with --eeg-stream or --sc-stream."
        )

    def _eeg(
        self, stream: Stream, wanted: Sequence[str] | None, taken: int | None
    ) -> Signal | None:
        settings = self.settings.eeg
        labels = label_channels(stream.channels, settings.montage)
        if changed := [
            f"{old} as {new}"
            for old, new in zip(label_channels(stream.channels), labels, strict=True)
            if old != new and is_position(old)
        ]:
            self.warnings.append(f"The montage relabels {listing(changed, most=3)}.")
        if wanted is not None:
            columns = find_channels(wanted, labels, str(self.path))
        elif self.is_live:
            columns = list(range(len(labels)))
        else:
            columns = [i for i in choose.eeg_columns(stream, self.settings) if i != taken]
        if not columns:
            return None
        times_s, samples, rate_hz = self._timed(stream, columns, settings.gap_ms / 1000)
        if not len(times_s):
            return None
        try:
            scale_eeg(samples, stream, columns, self._unit(settings.unit, "uV"), self.warnings)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if not self.is_live and np.isnan(samples.max()):
            holed = np.flatnonzero(np.isnan(samples.max(axis=0))).tolist()
            names = listing(labels[columns[place]] for place in holed)
            self.warnings.append(f"Some samples are missing in {names}.")
        if bad := tuple(labels[column] for column in columns if column in stream.bad):
            self.warnings.append(f"These channels are marked as bad: {listing(bad)}.")
        kept = tuple(labels[column] for column in columns)
        return Signal(stream.name, kept, rate_hz, times_s, samples, bad)

    def _sc(self, stream: Stream, column: int) -> Signal | None:
        times_s, values, rate_hz = self._timed(stream, [column], timing.SLOW_GAP_S)
        if not len(times_s):
            return None
        try:
            unit = self._unit(self.settings.sc.unit, "uS")
            values = scale_sc(values, stream, column, unit, self.warnings)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        labels = (stream.channels[column] or "EDA",)
        if bad := labels * (column in stream.bad):
            self.warnings.append(f"The skin conductance, {listing(bad)}, is marked as bad.")
        return Signal(stream.name, labels, rate_hz, times_s, values, bad)

    def _unit(self, setting: str, own: str) -> str:
        return own if self.is_live else setting

    def _timed(self, stream: Stream, columns: Sequence[int], gap_s: float) -> Timed:
        timed = self.signal(stream, columns, gap_s)
        if len(timed.times_s) and not timed.rate_hz and not self.is_live:
            raise InputError(
                f"{self.path}: {printable(stream.name)} states no rate, and its time stamps give "
                "none. Export it again with its sampling rate."
            )
        return timed
