"""The markers of several streams as one list, in which no event stands twice."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from bci.base.wording import printable
from bci.signals import Marker

RELAY_S = 0.5  # a second stream repeats a marker within this
ECHO_S = 0.02  # and the same stream within this

Source = tuple[str, list[Marker]]  # a stream's name, and its markers


def merge(sources: Sequence[Source], warnings: list[str]) -> list[Marker]:
    """Of an event that two streams hold, the earlier marker stays, since a relay adds delay."""
    kept: list[Source] = []
    for name, own in _told_apart(sources):
        markers = _without_echoes(name, sorted(own, key=lambda marker: marker.time_s), warnings)
        for other_name, others in kept:
            twins = _twins(markers, others)
            if len(twins) < max(1, 0.8 * min(len(markers), len(others))):
                continue
            for place, other in twins.items():
                first = min(markers[place], others[other])
                duration_s = max(markers[place].duration_s, others[other].duration_s)
                others[other] = first._replace(duration_s=duration_s)
            markers = [marker for place, marker in enumerate(markers) if place not in twins]
            warnings.append(
                f"{printable(other_name)} and {printable(name)} hold the same {len(twins):,} "
                "markers, which were counted once. To take one stream, give --marker-stream."
            )
        kept.append((name, markers))
    return [marker for _, markers in kept for marker in markers]


def _told_apart(sources: Sequence[Source]) -> list[Source]:
    """Lines that are only on or off all say `1`, so where they differ, their names must tell."""
    texts = [{marker.text for marker in markers} for _, markers in sources]
    plain = [i for i, found in enumerate(texts) if found in ({"1"}, {"5"})]  # logic, or 5 volts
    if not any(
        len(_twins(sorted(sources[i][1]), sorted(sources[plain[0]][1]))) < len(sources[i][1]) / 2
        for i in plain[1:]
    ):
        return list(sources)
    return [
        (name, [marker._replace(text=name) for marker in markers] if i in plain else markers)
        for i, (name, markers) in enumerate(sources)
    ]


def _without_echoes(name: str, markers: list[Marker], warnings: list[str]) -> list[Marker]:
    """Pairs only: a longer run of one text is a train of stimuli."""
    echoes = set()
    for places in _by_text(markers).values():
        times_s = [markers[place].time_s for place in places]
        near = [
            False,
            *(b - a <= ECHO_S for a, b in pairwise(times_s)),
            False,
        ]
        for i in range(1, len(places)):
            if times_s[i] == times_s[i - 1] or (near[i] and not near[i - 1] and not near[i + 1]):
                echoes.add(places[i])
    if echoes:
        warnings.append(
            f"{printable(name)} repeats {len(echoes):,} markers, which were counted once."
        )
    return [marker for place, marker in enumerate(markers) if place not in echoes]


def _twins(markers: list[Marker], others: list[Marker]) -> dict[int, int]:
    """For each marker that `others` has too, its place there. Both are in order of time."""
    places_of = _by_text(others)
    twins: dict[int, int] = {}
    for place, marker in enumerate(markers):
        places = places_of.get(marker.text, [])
        at = bisect_left(places, marker.time_s, key=lambda other: others[other].time_s)
        near = [(abs(others[i].time_s - marker.time_s), i) for i in places[max(at - 1, 0) : at + 1]]
        if near and min(near)[0] <= RELAY_S:
            twins.setdefault(min(near)[1], place)
    return {place: other for other, place in twins.items()}


def _by_text(markers: list[Marker]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for place, marker in enumerate(markers):
        places[marker.text].append(place)
    return places
