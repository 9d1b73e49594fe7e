"""What other people's skin does under pain, and how a person's calibration moves that."""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize, signal
from scipy.special import expit

from bci.base.storage import Frozen, Stored
from bci.decoding.arrays import Array
from bci.decoding.classifiers import Trees
from bci.decoding.frontends import Skin
from bci.decoding.sc_features import SLOPES_WINDOW_S
from bci.decoding.sc_windows import SC_GRID_HZ
from bci.signals import Floats, Recording, Signal
from calibration.fitting.learners import balanced_weights
from calibration.statistics import Mask

PATH = Path(__file__).with_name("skin_prior.json")
# How firmly a calibration is held to the prior, as precisions: a hundred stimuli can move the
# slope and the offset far, and the single features a little.
_FIRMNESS, _FEATURE_FIRMNESS = 30.0, 3000.0


class Member(Frozen):
    """Trees that were trained on everybody but a few people."""

    trees: Trees
    unseen: tuple[str, ...]  # the fingerprints of those people's recordings


class Prior(Stored):
    """`benchmarks/build_prior.py` makes it."""

    FORMAT = "pain-bci skin prior"

    source: str
    licence: str
    people: int
    members: tuple[Member, ...]

    def trees_for(self, recordings: Sequence[Recording]) -> Trees:
        """The members' mean; for one of the prior's own people, the member that never saw them."""
        theirs = {fingerprint(each.sc) for each in recordings if each.sc}
        chosen = [each.trees for each in self.members if theirs.intersection(each.unseen)]
        chosen = chosen or [each.trees for each in self.members]
        joined = {
            name: Array.of(np.vstack([getattr(each, name).unpack() for each in chosen]))
            for name in ("splits", "thresholds", "leaves")
        }
        total = joined | {"intercept": sum(each.intercept for each in chosen)}
        return chosen[0].model_copy(update=total).scaled(1 / len(chosen), 0)


@cache
def skin_prior() -> Prior:
    return Prior.load(PATH)


def fingerprint(sc: Signal) -> str:
    return hashlib.sha256(sc.samples[:, 0].astype("<f4").tobytes()).hexdigest()[:12]


def prior_front(rate_hz: float, reject_us: float) -> Skin:
    """The prior holds only behind this front end."""
    return Skin(
        kind="slopes",
        rate_hz=rate_hz,
        window_s=SLOPES_WINDOW_S,
        sections=Array.of(signal.butter(2, 1.5, fs=SC_GRID_HZ, output="sos")),
        reject_us=reject_us,
    )


def adapt(prior: Trees, features: Floats, positive: Mask) -> Trees:
    """Logistic regression on the prior's log odds and the features, held towards the prior."""
    log_odds, weights = prior.scorer()(features), balanced_weights(positive)
    centre = features.mean(axis=0)
    design = np.column_stack((log_odds, np.ones(len(features)), features - centre))
    firmness = np.array([_FIRMNESS] * 2 + [_FEATURE_FIRMNESS] * features.shape[1])

    def loss(moves: Floats) -> tuple[float, Floats]:
        scores = log_odds + design @ moves
        value = weights @ (np.logaddexp(0, scores) - positive * scores) + firmness @ moves**2 / 2
        return float(value), (weights * (expit(scores) - positive)) @ design + firmness * moves

    # The bound keeps the prior from being turned round.
    bounds = [(-1, None)] + [(None, None)] * (len(firmness) - 1)
    moves = optimize.minimize(loss, np.zeros(len(firmness)), jac=True, bounds=bounds).x
    moved = prior.scaled(1 + moves[0], float(moves[1] - centre @ moves[2:]))
    return moved.model_copy(update={"weights": Array.of(moves[2:])})
