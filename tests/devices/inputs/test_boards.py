"""BrainFlow, through the two boards that need no hardware."""

import sys

import numpy as np
import pytest

from bci.errors import InputError
from bci.settings import Settings
from devices.inputs import boards, discovery
from devices.inputs.opening import open_eeg, open_sc
from devices.simulated.rig import private_settings


def on_board(name, *options, **eeg):
    eeg |= {"source": "brainflow", "board": name, "board_options": options}
    return Settings(eeg=eeg, sc={"source": "brainflow"})


def test_one_board_gives_both_signals_and_can_be_opened_again(until, monkeypatch):
    monkeypatch.setattr(boards, "SILENT_S", 60)
    for name in ("synthetic", "SYNTHETIC_BOARD"):
        with open_sc(on_board(name)) as skin, open_eeg(on_board(name)) as eeg:
            until(lambda: min(skin.ring.count, eeg.ring.count) > 50)
            until(lambda: eeg.link().ok)
            assert eeg.link().text.endswith("250 Hz, stamped by Unix time")
        assert eeg.channels[:4] == ("Fz", "C3", "Cz", "C4") and len(eeg.channels) == 16
        assert skin.ring.since(0)[1].mean() == pytest.approx(1, abs=0.2)


def test_a_headband_plays_back_with_its_labels_and_every_sample(tmp_path, until):
    rows = np.zeros((200, 8))  # a Muse 2: a counter, four electrodes, a spare, the time, a marker
    rows[:, 1:5], rows[:, 6] = np.arange(800).reshape(200, 4), 1.7e9 + np.arange(200) / 256
    np.savetxt(tmp_path / "muse.csv", rows, delimiter="\t", fmt="%.6f")
    settings = on_board("playback", f"file={tmp_path / 'muse.csv'}", "master_board = Muse 2")
    with open_eeg(settings) as eeg:
        until(lambda: eeg.ring.count and eeg.ring.latest(1)[1][0, -1] == 799)
    assert (eeg.channels, eeg.rate_hz) == (("TP9", "AF7", "AF8", "TP10"), 256)
    assert (eeg.ring.since(0)[1] == rows[:, 1:5]).all()


def test_a_board_that_falls_silent_is_connected_again(until, monkeypatch):
    monkeypatch.setattr(boards, "SILENT_S", 0.3)
    with open_eeg(on_board("synthetic")) as eeg:
        eeg._board._shim.stop_stream()
        count = eeg.ring.count
        until(lambda: eeg.ring.count > count + 100 and eeg.fresh)


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        (on_board("muse"), "no board 'muse'.*eeg.board.*muse_2,"),
        (on_board(""), "eeg.board.*cyton.*unicorn"),
        (on_board("synthetic", "port=COM3"), "'port=COM3'.*serial_port"),
        (on_board("synthetic", "timeout=soon"), "'timeout=soon'"),
        (on_board("playback", "file=x"), "master_board=cyton"),
        (on_board("playback", "file=absent", "master_board=cyton"), "did not open.*board_options"),
        (on_board("playback", "master_board=emotibit"), "has no EEG"),
    ],
)
def test_a_board_that_cannot_be_used_is_refused_with_the_mend(settings, told):
    with pytest.raises(InputError, match=told):
        open_eeg(settings)


def test_boards_are_listed_and_without_brainflow_the_extra_is_named(monkeypatch):
    labels = {choice.label for choice in discovery.eeg_boards()}
    assert {"BrainFlow cyton", "BrainFlow unicorn"} < labels and "BrainFlow emotibit" not in labels
    boards.brainflow.cache_clear()
    monkeypatch.setitem(sys.modules, "brainflow", None)
    assert discovery.eeg_boards() == []
    with pytest.raises(InputError, match=r"\[brainflow\]"):
        open_eeg(on_board("synthetic"))


def test_check_takes_a_partial_cap_and_says_what_it_lacks(cli, tmp_path):
    lines = ["[eeg]", 'source = "brainflow"', 'board = "synthetic"', "[sc]", 'source = "none"']
    lines += ["[stimulator]", f'port = "{private_settings(Settings()).stimulator.port}"']
    (tmp_path / "config.toml").write_text("\n".join(lines))
    found = cli("check", "--json").json
    assert found["links"]["EEG"]["text"].startswith("BrainFlow synthetic, 250 Hz")
    assert "has no CPz, CP1, CP2" in found["warnings"][0]
    assert not [problem for problem in found["problems"] if "no channel" in problem]
