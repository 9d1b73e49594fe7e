import socket
from contextlib import nullcontext

import numpy as np
import pytest

from bci.errors import InputError
from console.live.lab import Lab
from devices.simulated.stimulator import LoggedPulse
from study.home import create_study, open_study, rehearse


def test_the_settings_cannot_turn_a_study_into_another(tmp_path):
    lab, rehearsal = Lab(create_study(tmp_path / "real")), Lab(rehearse(tmp_path / "trial"))
    for each, folder, words in (
        (lab, "dat", "holds no study"),
        (lab, rehearsal.study.folder, "never meets real people"),
        (rehearsal, lab.study.folder, "never meets real people"),
    ):
        with pytest.raises(InputError, match=words):
            each.change({"study": {"folder": str(folder)}})
    lab.study.folder.rename(tmp_path / "disk")
    lab.change({"study": {"folder": "../disk"}})
    assert lab.study.folder == tmp_path / "disk"
    assert lab.overview().design == "Blinded crossover"


def test_a_bare_data_folder_stays_the_study_once_it_has_settings(tmp_path):
    create_study(tmp_path / "old").folder.rename(tmp_path / "copy")
    lab = Lab(open_study(tmp_path / "copy"))
    lab.change({"study": {"washout_days": 3}})
    again = open_study(tmp_path / "copy")
    assert (again.folder, again.settings.study.washout_days) == (tmp_path / "copy", 3)


def test_a_taken_port_is_told_and_only_a_rehearsal_takes_another(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        socket.socket(type=socket.SOCK_DGRAM) as scene,
    ):
        scene.bind(("127.0.0.1", 0))
        ports = {"vr": {"beach_port": other.getsockname()[1], "osc_port": scene.getsockname()[1]}}
        lab, rehearsal = Lab(create_study(tmp_path / "real")), Lab(rehearse(tmp_path / "trial"))
        with pytest.raises(InputError):
            lab.change(ports)
        assert "cannot use port" in lab.beach_link().text
        rehearsal.change(ports)
        assert rehearsal.beach().port != other.getsockname()[1]
        rehearsal.close()


def test_in_a_rehearsed_run_a_painful_pulse_leaves_no_artefact_as_in_its_calibration(
    tmp_path, monkeypatch
):
    players = []
    monkeypatch.setattr("console.live.lab.Rig", lambda _, each: nullcontext(players.append(each)))
    with Lab(rehearse(tmp_path))._devices() as settings:
        players[0].stimulate(LoggedPulse(0.5, settings.stimulator.pain_channel, [(400, 7)]))
    assert np.abs(np.diff(players[0].play(1).eeg[1], axis=0)).max() < 100
