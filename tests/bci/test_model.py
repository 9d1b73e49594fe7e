"""Stored models keep opening, and keep giving the same probabilities. Never remake these files."""

import json
from pathlib import Path

import numpy as np
import pytest

from bci.decoding.arrays import Array
from bci.errors import InputError
from bci.model import Model
from bci.settings import Settings
from bci.signals import Recording, Signal
from calibration.replay import replay

STORED = Path(__file__).parents[1] / "stored"
# p_eeg, p_sc and p_fused at 3, 6 and 9 s
EXPECTED = {
    "v1-classic": [
        [0.79925246, 0.68448, 0.74757202],
        [0.94489236, 0.58149574, 0.5964137],
        [0.90664027, 0.89622213, 0.91110903],
    ],
    "v1-auto": [
        [0.65981468, 0.8617571, 0.69013244],
        [0.64989456, 0.00124818, 0.38598001],
        [0.52680987, 0.84561956, 0.58184847],
    ],
    "v2-auto": [
        [0.5075957, None, 0.48146535],
        [0.55369975, 0.33328149, 0.36867563],
        [0.44897983, 0.45389646, 0.42484778],
    ],
    "v2-evoked": [
        [0.00514469, None, 0.02],
        [0.00536778, None, 0.02],
        [0.03759355, None, 0.03759355],
    ],
}


def sines():
    times_s, slow_s = np.arange(1250) / 125, np.arange(50) / 5
    hz = np.arange(3, 40, 0.7)
    eeg = [np.sin(2 * np.pi * np.outer(times_s, hz) + c * hz**2) @ (9 / hz**0.6) for c in (1, 2)]
    sc = 5 + 0.1 * np.sin(slow_s[:, None])
    return Recording(
        "sines",
        Signal("EEG", ("C3", "C4"), 125, times_s, np.transpose(eeg).astype(np.float32)),
        Signal("EDA", ("EDA",), 5, slow_s, sc.astype(np.float32)),
    )


def probabilities(decoder):
    model = Model.load(STORED / f"model-{decoder}.json")
    return [step[1:4] for step in replay(sines(), model, Settings(), open_loop=True)[5::6]]


@pytest.mark.parametrize("decoder", EXPECTED)
def test_a_stored_model_gives_the_same_probabilities(decoder):
    np.testing.assert_allclose(
        *np.array([probabilities(decoder), EXPECTED[decoder]], float), atol=1e-6
    )


@pytest.mark.parametrize("decoder", EXPECTED)
def test_saving_loses_nothing(decoder, tmp_path):
    model = Model.load(STORED / f"model-{decoder}.json")
    model.save(tmp_path / "model.json")
    assert Model.load(tmp_path / "model.json") == model


@pytest.mark.parametrize("decoder", ["v1-classic", "v1-auto", "v2-auto"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data["eeg"]["front"]["channels"].append("Cz"),
        lambda data: data["eeg"]["classifier"]["weights"].update(base64="AAAA"),
        lambda data: data["eeg"]["classifier"].update(weights=Array.of([1.0]).model_dump()),
        lambda data: data["sc"]["front"]["sections"].update(shape=[6, 3]),
        lambda data: data["trigger"].update(threshold=0.1),
        lambda data: data.update(eeg=None, sc=None),
    ],
)
def test_a_damaged_model_is_refused(decoder, damage):
    data = json.loads((STORED / f"model-{decoder}.json").read_bytes())
    damage(data)
    with pytest.raises(InputError, match="damaged"):
        Model.loads(json.dumps(data), "model.json")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data["sc"]["classifier"].update(
            splits=Array.of(np.full((8, 15), 99)).model_dump()
        ),
        lambda data: data["sc"]["front"].update(window_s=2),
        lambda data: data["eeg"]["front"]["cap"].update(spare_channels=2),
        lambda data: data["eeg"]["front"]["cap"].update(posterior=[7]),
    ],
)
def test_damaged_trees_and_caps_are_refused(damage):
    test_a_damaged_model_is_refused("v2-auto", damage)
