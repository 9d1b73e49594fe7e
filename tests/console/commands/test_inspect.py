import numpy as np

from bci.formats.xdf.writer import XdfWriter


def test_inspect_describes_what_train_would_refuse(cli, tmp_path):
    volts = np.random.default_rng(0).normal(0, 2e-5, (1000, 1))
    times_s = np.arange(1000) / 250 + (np.arange(1000) > 500)
    with XdfWriter(tmp_path / "run.xdf") as writer:
        for _ in range(2):
            writer.write(writer.add_stream("Amp", "EEG", ["cz."], 250, "float32"), times_s, volts)
        for kind in ("Markers", "pain-bci events"):
            writer.write(writer.add_stream("Cues", kind, ["a"], 0, "string"), [1], ["\x1b[2Jpain"])
    (tmp_path / "run_events.csv").write_text("onset,label\n1,rest\n")

    found = cli("inspect", "run.xdf", "--json").json
    kinds = [stream["kind"] for stream in found["streams"]]
    assert kinds == ["eeg", "eeg", "markers", "bookkeeping", "markers"]
    expected = {"name": "Amp", "channels": ["Cz"], "rate_hz": 250, "samples": 1000, "gaps": 1}
    assert found["streams"][0].items() >= expected.items()
    assert found["streams"][4]["markers"] == {"rest": 1}

    text = cli("inspect", "run.xdf").out
    assert "1,000 samples at 250 Hz over 5.0 s, 1 gap" in text
    assert "--eeg-unit V" in text
    assert "--eeg-stream" in text
    assert "\x1b" not in text


def test_a_missing_file_a_folder_and_a_stump_are_refused(cli, tmp_path):
    (tmp_path / "stump.xdf").write_bytes(b"XDF:\x01")
    for name, cause in (("gone.xdf", "no file"), (".", "folder"), ("stump.xdf", "no stream")):
        assert cause in cli("inspect", name, status=2).err


def test_every_real_xdf_file_opens(cli, shared_data):
    found = {p.name: cli("inspect", p, "--json").json for p in shared_data.glob("xdf/*/*.xdf")}
    assert len(found) >= 8
    assert [s["samples"] for s in found["empty_streams.xdf"]["streams"]] == [0, 10, 1, 0]
    assert "clock resets" in found["clock_resets.xdf"]["warnings"][0]
