"""EEG and skin conductance from two programs as one recording, aligned by markers or clocks."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bci.errors import InputError
from bci.signals import Floats, Marker, Recording, Signal

Method = Literal["auto", "markers", "clocks"]

MATCH_S = 0.25  # two programs' markers of one event agree this well, plus a sample of the slower
MOST_DRIFT = 0.005
DRIFT_SPAN_S = 60  # over less, the markers' jitter would pass for drift
MOST_MARKERS = 400  # of each file, for the first guess
HALF_HOUR_S, DAY_S = 1800, 86_400


@dataclass(frozen=True)
class Fit:
    """A time t of the skin conductance is offset_s + t * (1 + drift_ppm / 1e6) in the EEG."""

    method: Literal["markers", "clocks"]
    offset_s: float
    drift_ppm: float = 0.0
    matched: int = 0  # markers
    residual_ms: float | None = None  # the root of their mean squared distance from the fit
    worst_ms: float | None = None
    skin_starts_s: float = 0.0  # after the EEG's first sample
    overlap_s: float = 0.0

    def apply(self, times_s: Floats) -> Floats:
        return times_s + self.offset_s + times_s * self.drift_ppm / 1e6


def pair_recordings(
    first: Recording, second: Recording, method: Method = "auto"
) -> tuple[Recording, Fit]:
    """The EEG of one and the skin conductance of the other, in either order, on the EEG's clock.

    The markers are the EEG's, or the other file's where the EEG has none.
    """
    if not (first.eeg and second.sc):
        first, second = second, first
    eeg, sc = first.eeg, second.sc
    if not (eeg and sc):
        raise InputError(
            f"Of {second.name} and {first.name}, one must hold EEG and the other skin "
            "conductance. See what they hold with `pain-bci inspect`."
        )
    notes = [f"{each.name}: {warning}" for each in (first, second) for warning in each.warnings]
    fit = (
        None if method == "clocks" else _by_markers(first, second, MATCH_S + 1 / sc.rate_hz, notes)
    )
    if not fit and method != "markers":
        fit = _by_clocks(first, second, eeg, sc, notes)
    if not fit:
        causes = {
            "markers": f"their {len(first.markers)} and {len(second.markers)} markers do not "
            "match in just one way",
            "clocks": "their clocks do not show them at the same time",
        }
        raise InputError(
            f"{first.name} and {second.name} cannot be aligned: "
            f"{causes.get(method) or ', and '.join(causes.values())}. Check that they are of one "
            "session, and send both programs three or more markers at uneven times."
        )
    times_s = fit.apply(sc.times_s)
    overlap_s = _overlap_s(eeg.times_s, times_s)
    if overlap_s < 0.9 * (eeg.times_s[-1] - eeg.times_s[0]):
        notes.append(f"The skin conductance covers only {overlap_s:.0f} s of the EEG.")
    fit = replace(fit, skin_starts_s=float(times_s[0] - eeg.times_s[0]), overlap_s=overlap_s)
    moved_s = fit.apply(_times_s(second.markers)).tolist()
    moved = tuple(m._replace(time_s=t) for m, t in zip(second.markers, moved_s, strict=True))
    paired = replace(
        first,
        sc=replace(sc, times_s=times_s),
        markers=first.markers or moved,
        warnings=tuple(notes),
    )
    return paired, fit


def _by_markers(first: Recording, second: Recording, near_s: float, notes: list[str]) -> Fit | None:
    """Equal texts are matched if there are enough; else the pattern of the times must do."""
    ours_s, theirs_s = _times_s(first.markers), _times_s(second.markers)
    if min(len(ours_s), len(theirs_s)) < 2:
        return None
    texts = [np.array([marker.text for marker in each.markers]) for each in (first, second)]
    alike = texts[0][:MOST_MARKERS, None] == texts[1][:MOST_MARKERS]
    offsets_s = ours_s[:MOST_MARKERS, None] - theirs_s[:MOST_MARKERS]
    for allowed in (alike, np.ones_like(alike)):
        fewer = min(allowed.any(axis=0).sum(), allowed.any(axis=1).sum())
        if fewer < (2 if allowed is alike else 3):
            continue
        # Each pair of markers votes for an offset. The best few grow into fits with their drift.
        votes_s = np.sort(offsets_s[allowed])
        votes = np.searchsorted(votes_s, votes_s + near_s) - np.searchsorted(
            votes_s, votes_s - near_s
        )
        fits: list[Fit] = []
        while len(fits) < 6 and votes.max() > 0:
            guess_s = float(np.median(votes_s[np.abs(votes_s - votes_s[votes.argmax()]) <= near_s]))
            votes[np.abs(votes_s - guess_s) <= 2 * near_s] = 0
            fits.append(
                _grow(ours_s, theirs_s, guess_s, near_s, texts if allowed is alike else None)
            )
        best = max(fits, key=lambda fit: fit.matched)
        apart_s = (np.abs(fit.apply(theirs_s) - best.apply(theirs_s)).mean() for fit in fits)
        rival = max(
            (f.matched for f, s in zip(fits, apart_s, strict=True) if s > near_s), default=0
        )
        is_close = rival > 0.75 * best.matched
        if best.matched < max(min(3, fewer), fewer / 2) or rival >= best.matched:
            continue
        if is_close and best.matched < fewer:  # a lost marker may have made the wrong one best
            continue
        if is_close:
            notes.append(
                f"The markers are so regular that another alignment matches {rival} of them, "
                f"against {best.matched}. Check where the skin conductance starts."
            )
        return best
    return None


def _grow(
    ours_s: Floats, theirs_s: Floats, offset_s: float, near_s: float, texts: list[np.ndarray] | None
) -> Fit:
    """Match each marker to its nearest, and fit a line through the matches, a few times over."""
    fit = Fit("markers", offset_s)
    for _ in range(5):
        moved_s = fit.apply(theirs_s)
        nearest = np.zeros(len(moved_s), int)
        for place, time_s in enumerate(moved_s):
            away_s = np.abs(ours_s - time_s)
            away_s[texts[0] != texts[1][place] if texts else []] = np.inf
            nearest[place] = away_s.argmin() if away_s.min() <= near_s else -1
        if not (hit := nearest >= 0).any():
            break
        at_s, late_s = theirs_s[hit], ours_s[nearest[hit]] - theirs_s[hit]
        drift = 0.0
        if len(at_s) > 3 and np.ptp(at_s) > DRIFT_SPAN_S:
            drift = float(
                np.clip(np.polyfit(at_s - at_s[0], late_s, 1)[0], -MOST_DRIFT, MOST_DRIFT)
            )
        offset_s = float(np.mean(late_s - drift * at_s))
        errors_ms = 1000 * np.abs(late_s - offset_s - drift * at_s)
        spread_ms, count = float(np.sqrt(np.mean(errors_ms**2))), len(set(nearest[hit].tolist()))
        fit = Fit("markers", offset_s, drift * 1e6, count, spread_ms, float(errors_ms.max()))
    return fit


def _by_clocks(
    first: Recording, second: Recording, eeg: Signal, sc: Signal, notes: list[str]
) -> Fit | None:
    starts_s = float(eeg.times_s[0]), float(sc.times_s[0])
    ours_s, theirs_s = (
        0.0 if each.wall_clock_s is None and start_s > 1e9 else each.wall_clock_s
        for each, start_s in zip((first, second), starts_s, strict=True)
    )
    offset_s = zone_s = 0.0
    if ours_s is not None and theirs_s is not None:
        offset_s = theirs_s - ours_s
        if min(starts_s[0] + ours_s, starts_s[1] + theirs_s) < DAY_S:  # only a time of day
            offset_s -= DAY_S * round((starts_s[1] + offset_s - starts_s[0]) / DAY_S)
        apart_s = starts_s[1] + offset_s - starts_s[0]
        if not _overlap_s(eeg.times_s, sc.times_s + offset_s) and abs(apart_s) < 14.5 * 3600:
            zone_s = HALF_HOUR_S * round(apart_s / HALF_HOUR_S)
    elif ours_s is not None or theirs_s is not None or min(starts_s) < 10:
        # Two recorders on one computer share LSL's clock, but a file that starts at 0 has none.
        return None
    if not _overlap_s(eeg.times_s, sc.times_s + offset_s - zone_s):
        return None
    if zone_s:
        notes.append(
            f"The clocks are {abs(zone_s) / 3600:g} h apart, which was taken for a time zone. "
            "Check that the files are of one session."
        )
    notes.append("They were aligned by their clocks, so any error of those clocks remains.")
    return Fit("clocks", offset_s - zone_s)


def _overlap_s(times_s: Floats, others_s: Floats) -> float:
    return max(0.0, float(min(times_s[-1], others_s[-1]) - max(times_s[0], others_s[0])))


def _times_s(markers: tuple[Marker, ...]) -> Floats:
    return np.array([marker.time_s for marker in markers], float)
