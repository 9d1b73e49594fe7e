"""Pauses in files that only count their samples: they become gaps, and markers move along."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from bci.formats.streams import Pause
from bci.formats.timing import blocks
from bci.signals import Floats, Marker

UNKNOWN_S = 2.0  # stands for a pause of unknown length: a gap by any setting, in any signal
_ROUNDING_S = 1e-6
# As EEGLAB, BrainVision, MNE and our own export write them. They survive a change of format.
_JOIN = re.compile(r"(?i)(?:Comment/)?(boundary|-99|new segment.*|(?:bad|edge) boundary|bad_gap)")
_FILLED = re.compile(r"(?i)(?:Comment/)?bad_acq_skip")  # a pause that was filled with zeros


def is_pause(marker: Marker) -> bool:
    return bool(_JOIN.fullmatch(marker.text) or _FILLED.fullmatch(marker.text))


class Timeline:
    """From the count of samples, in seconds, to a clock that shows the pauses."""

    def __init__(self, pauses: Iterable[Pause] = (), filled: Sequence[Marker] = ()) -> None:
        self.pauses = sorted(pauses, key=lambda pause: pause.at_s)
        self.filled = filled
        lengths_s = [UNKNOWN_S if length_s is None else length_s for _, length_s in self.pauses]
        self._at_s = np.array([pause.at_s - _ROUNDING_S for pause in self.pauses])
        self._shifts_s = np.cumsum([0.0, *lengths_s])

    @classmethod
    def of(
        cls, stated: Sequence[Pause], markers: Sequence[Marker], rate_hz: float, end_s: float
    ) -> "Timeline":
        """The pauses that a file states, and those that its markers tell of."""
        pauses = {round(pause.at_s * rate_hz): pause for pause in stated}
        for marker in markers:
            # EEGLAB puts a boundary halfway between two samples, and its duration is what was cut.
            sample = int(np.ceil(marker.time_s * rate_hz - 0.25))
            if _JOIN.fullmatch(marker.text) and not {sample - 1, sample, sample + 1} & set(pauses):
                pauses[sample] = Pause(sample / rate_hz, marker.duration_s or None)
        inside = [pause for pause in pauses.values() if 0 < pause.at_s <= end_s]
        return cls(inside, [marker for marker in markers if _FILLED.fullmatch(marker.text)])

    def shift(self, times_s: Floats) -> Floats:
        """In place."""
        for block in blocks(times_s) if self.pauses else ():
            block += self._shifts_s[np.searchsorted(self._at_s, block, "right")]
        return times_s

    def place(self, markers: Sequence[Marker]) -> list[Marker]:
        """Each marker on its sample's new time."""
        # A table's onsets are rounded, and one just short of a pause's end must not fall behind.
        counts_s = np.array([marker.time_s for marker in markers], float)
        shifts_s = self._shifts_s[np.searchsorted(self._at_s, counts_s + 1e-4, "right")]
        return [
            marker._replace(time_s=marker.time_s + shift_s)
            for marker, shift_s in zip(markers, shifts_s.tolist(), strict=True)
        ]

    def is_filling(self, counts_s: Floats) -> NDArray[np.bool_]:
        """Which samples only stand in for a pause."""
        filling = np.zeros(len(counts_s), bool)
        for start_s, _, length_s in self.filled:
            edges_s = np.array([start_s, start_s + length_s]) - _ROUNDING_S
            filling[slice(*np.searchsorted(counts_s, edges_s))] = True
        return filling

    def describe(self) -> list[str]:
        if not self.pauses:
            return []
        text = (
            f"The recording was paused or cut in {len(self.pauses):,} "
            f"place{'s' * (len(self.pauses) > 1)}, first at {self.pauses[0].at_s:.1f} s."
        )
        if any(pause.length_s is None for pause in self.pauses):
            text += f" A gap of {UNKNOWN_S:g} s stands for a pause whose length is not stated."
        return [text]
