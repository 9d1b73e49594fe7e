"""The trial plans of the two protocols."""

from typing import NamedTuple

import numpy as np

from bci.signals import Label, ProtocolName


class Trial(NamedTuple):
    start_s: float
    duration_s: float
    label: Label


STIMULUS_S = 4.0
INTERVAL_S = 8.0
BLOCK_S = 30.0
EYES_CLOSED = "eyes_closed"  # the marker of a calibration's block of rest with closed eyes
EYES_CLOSED_S = 60.0


def plan_trials(protocol: ProtocolName, count: int, seed: int = 0) -> list[Trial]:
    """`healthy`: balanced stimuli in seeded random order. `patient`: alternating blocks."""
    if protocol == "patient":
        blocks: tuple[Label, ...] = ("rest", "pain")
        return [Trial(INTERVAL_S + i * BLOCK_S, BLOCK_S, blocks[i % 2]) for i in range(count)]
    labels: tuple[Label, ...] = ("pain", "nonpain", "rest")
    order = np.random.default_rng(seed).permutation(count) % 3
    return [
        Trial(INTERVAL_S + i * (STIMULUS_S + INTERVAL_S), STIMULUS_S, labels[kind])
        for i, kind in enumerate(order)
    ]


def plan_length_s(trials: list[Trial]) -> float:
    """How long to record, so that the last trial's response is in the file."""
    return trials[-1].start_s + trials[-1].duration_s + INTERVAL_S
