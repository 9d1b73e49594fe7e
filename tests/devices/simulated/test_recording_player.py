import numpy as np

from devices.simulated.person import SimulatedPerson
from devices.simulated.players import RecordingPlayer


def test_a_recording_is_played_whole_and_never_early():
    recording = SimulatedPerson().record([(1, 2, "pain")], 5)
    player = RecordingPlayer(recording, sc_rate_hz=5)
    stretches = {until_s: player.play(until_s) for until_s in np.arange(0, 6, 0.37)}
    assert all((stretch.eeg[0] <= until_s).all() for until_s, stretch in stretches.items())
    played = np.concatenate([stretch.eeg[1] for stretch in stretches.values()])
    assert (played == recording.eeg.samples).all()
    assert [m for stretch in stretches.values() for m in stretch.markers] == [*recording.markers]
