import socket

import numpy as np
import pytest

from bci.settings.outputs import VrSettings
from devices.simulated.cues import CueListener
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.stimulator import LoggedPulse
from devices.vr.bridge import VrBridge


def player(**options):
    return PersonPlayer(SimulatedPerson(rate_hz=125), pain_channel=2, **options)


def departure_uv(play):
    """For each second, how far the EEG is from that of the same person, left in peace."""
    eeg = [
        np.concatenate([step(each, second).eeg[1] for second in range(10)])
        for each, step in (
            (player(own_trials=False), play),
            (player(own_trials=False), lambda each, second: each.play(second + 1)),
        )
    ]
    return np.abs(eeg[0] - eeg[1]).reshape(10, -1).max(axis=1)


@pytest.mark.parametrize(("width_us", "least", "most"), [(50, 0, 0), (140, 0.5, 6), (400, 6, 100)])
def test_a_train_is_felt_by_its_charge_for_as_long_as_it_lasts(width_us, least, most):
    def play(person, second):
        for index in range(50 * (2 <= second < 6)):
            person.stimulate(LoggedPulse(second + index / 50, 2, [(width_us, 7.0)]))
        return person.play(second + 1)

    departures = departure_uv(play)
    assert least <= departures[2:6].mean() <= most
    assert not departures[:2].any()
    assert not departures[7:].any()


def test_the_person_follows_the_cues():
    def play(person, second):
        if cue := {2: "pain", 6: "rest"}.get(second):
            person.cue(cue)
        return person.play(second + 1)

    assert np.flatnonzero(departure_uv(play)).tolist() == [2, 3, 4, 5, 6]


def test_their_own_trials_pause_while_they_are_conducted():
    person = player()
    person.cue("none")
    assert person.play(40).markers == []
    assert [marker.text for marker in person.play(50).markers] == ["pain", "end"]


def test_cues_arrive_from_the_bridge(until):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        settings, heard = VrSettings(osc_port=taken.getsockname()[1], beach_port=0), []
        with VrBridge(settings) as bridge, CueListener(settings, heard.append):
            until(lambda: bridge.scene(True) or bridge.cue("pain") or heard)
    assert heard[0] == "pain"
