import sys
from datetime import UTC, datetime
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings


@pytest.fixture
def raw(make_raw):
    return make_raw([(1, "pain", 2), (5, "rest", 0)], ["C3..", "CZ", "EEG C4-REF"])


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
def test_every_format_gives_the_same_recording(raw, save, eeg_uv, tmp_path, capfd, suffix):
    live_names = Settings.model_validate({"eeg": {"stream": "Amp"}, "sc": {"stream": "Wrist"}})
    recording = read_recording(save(raw, tmp_path / f"run{suffix}"), live_names)
    assert (recording.eeg.channels, recording.eeg.rate_hz) == (("C3", "Cz", "C4"), 250)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, atol=0.01)
    assert recording.eeg.times_s[250] == 1
    assert recording.markers == ((1, "pain", 2), (5, "rest", 0))
    assert recording.warnings == ()
    assert capfd.readouterr().out == ""  # --json needs standard output to itself


def test_markers_count_from_the_first_sample_of_a_cropped_file(raw, save, tmp_path):
    line = np.zeros((1, 2000))
    line[0, 1500:1510] = 3
    info = mne.create_info(["STI 014"], 250, "stim")
    raw.add_channels([mne.io.RawArray(line, info, verbose="error")]).crop(4)
    recording = read_recording(save(raw, tmp_path / "run.fif"))
    assert recording.markers == ((1, "rest", 0), (2, "3", 0))
    assert len(recording.eeg.channels) == 3


@pytest.mark.parametrize(("unit", "level"), [("uS", 4), ("kOhm", 250), ("", 4)])
def test_edf_channels_keep_their_own_rates_and_units(eeg_uv, tmp_path, unit, level):
    signals = [
        edfio.EdfSignal(
            np.linspace(level, level + 0.01, 40), 5, label="EDA", physical_dimension=unit
        ),
        edfio.EdfSignal(eeg_uv[:, 0] / 1e3, 250, label="Cz", physical_dimension="mV"),
        edfio.EdfSignal(np.linspace(90, 99, 4000), 500, label="Pulse"),
    ]
    edfio.Edf(signals).write(tmp_path / "RUN.EDF")
    recording = read_recording(tmp_path / "RUN.EDF")
    assert (recording.eeg.rate_hz, recording.sc.rate_hz) == (250, 5)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv[:, :1], atol=0.01)
    np.testing.assert_allclose(recording.sc.samples, 4, atol=0.02)


def test_a_cut_edf_opens_with_a_warning(raw, save, tmp_path):
    path = save(raw, tmp_path / "run.edf")
    path.write_bytes(path.read_bytes()[:-2000])
    recording = read_recording(path)
    assert len(recording.eeg.times_s) == 1500
    assert "file size" in recording.warnings[0]


def test_a_companion_file_leads_to_its_header(raw, save, tmp_path):
    save(raw, tmp_path / "run.vhdr")
    assert len(read_recording(tmp_path / "run.eeg").markers) == 2
    (tmp_path / "run.eeg").unlink()
    with pytest.raises(InputError, match=r"run\.eeg"):
        read_recording(tmp_path / "run.vhdr")


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".csv", ".pdf", ""])
def test_a_file_that_is_no_recording_is_refused(tmp_path, suffix):
    path = tmp_path / f"notes{suffix}"
    for content in (b"", b"Dear diary\n", np.random.default_rng(0).bytes(5000)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="notes"):
            read_recording(path)


def test_real_edf_and_brainvision(shared_data):
    path = shared_data / "eegmmidb" / "S001R03.edf"
    recording = read_recording(path, channels=["CPz"])
    expected = mne.io.read_raw(path, verbose="error").get_data("Cpz.", units="uV")
    np.testing.assert_allclose(recording.eeg.samples, expected.T, atol=1e-4)
    assert recording.markers[1] == pytest.approx((4.2, "T2", 4.1))

    skin = read_recording(shared_data / "skin_conductance" / "ECue16_SCR.vhdr")
    assert skin.eeg is None
    assert (skin.sc.samples.min(), skin.sc.samples.max()) == pytest.approx((1.2, 3.3), abs=0.1)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
@pytest.mark.parametrize("wrong", [".csv", ".edf", ".xdf", ""])
def test_a_file_is_told_by_its_content(raw, save, tmp_path, suffix, wrong):
    path = save(raw, tmp_path / f"run{suffix}").rename(tmp_path / f"run{wrong}")
    assert [marker.text for marker in read_recording(path).markers] == ["pain", "rest"]


def test_brainvision_names_what_is_missing_and_survives_a_renaming(raw, save, tmp_path):
    save(raw, tmp_path / "old.vhdr")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("new"))
    marks = tmp_path / "new.vmrk"
    marks.write_bytes(marks.read_bytes().replace(b"pain", "Hitze – 47°".encode("cp1252")))  # noqa: RUF001
    renamed = read_recording(tmp_path / "new.vhdr")
    assert renamed.markers[0].text == "Hitze \u2013 47°"
    assert "names old.eeg, but new.eeg" in renamed.warnings[0]
    marks.unlink()
    assert "old.vmrk is missing" in read_recording(tmp_path / "new.vhdr").warnings[1]
    (tmp_path / "new.vhdr").unlink()
    with pytest.raises(InputError, match=r"without new\.vhdr"):
        read_recording(tmp_path / "new.eeg")


def test_eeglab_in_matlabs_newer_format(eeg_uv, tmp_path):
    from eeglabio.raw import export_set

    events = [np.array(["pain"]), np.array([1.0]), np.array([2.0])]
    path = tmp_path / "run.set"
    export_set(str(path), eeg_uv.T / 1e6, 250, ["C3", "Cz", "C4"], None, events, fmt="v7.3")
    recording = read_recording(path)
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, atol=0.01)
    assert recording.markers == ((1, "pain", 2),)


def test_an_egi_folder_opens_with_its_pause(tmp_path):
    mffpy = pytest.importorskip("mffpy")
    samples = np.random.default_rng(0).normal(0, 20, (33, 500)).astype(np.float32)
    writer = mffpy.Writer(str(tmp_path / "run.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2025, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    signal = mffpy.bin_writer.BinWriter(250)
    signal.add_block(samples[:, :250])
    signal.add_block(samples[:, 250:], offset_us=3_000_000)
    writer.addbin(signal)
    writer.write()
    for path in (tmp_path / "run.mff", tmp_path / "run.mff" / "signal1.bin"):
        eeg = read_recording(path).eeg
        np.testing.assert_allclose(eeg.samples, samples.T, atol=1e-3)
        assert eeg.times_s[250] == pytest.approx(4)


@pytest.mark.parametrize("bits", [16, 32])
def test_neuroscan_whose_header_does_not_count_its_samples(eeg_uv, tmp_path, bits):
    data = (eeg_uv * 10).astype(f"<i{bits // 8}").tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 3 * 75, b"\0"))
    fields = {370: np.uint16(3), 376: np.uint16(250), 886: np.int32(len(header) + len(data))}
    for place, label in enumerate((b"C3", b"Cz", b"C4")):
        at = 900 + 75 * place
        header[at : at + 2] = label
        fields |= {at + 19: np.float32(place), at + 23: np.float32(place % 2)}
        fields |= {at + 59: np.float32(20.48), at + 71: np.float32(1)}
    for at, value in fields.items():
        header[at : at + value.nbytes] = value.tobytes()
    (tmp_path / "run.cnt").write_bytes(header + data + b"\2" + bytes(8))
    recording = read_recording(tmp_path / "run.cnt")
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, atol=0.11)
    assert f"{bits} bits" in recording.warnings[0]


def test_persyst_with_a_pause_and_without_a_patients_details(eeg_uv, tmp_path):
    (eeg_uv * 20).astype("<i4").tofile(tmp_path / "run.dat")
    (tmp_path / "run.lay").write_text(
        "[FileInfo]\nFile=run.dat\nSamplingRate=250\nCalibration=0.05\nWaveformCount=3\nDataType=7\n"
        "[Patient]\nTestDate=2025.01.02\nTestTime=09:00:00\n[ChannelMap]\nC3=1\nCz=2\nC4=3\n"
        "[SampleTimes]\n0=32400.0\n1000=32414.0\n[Comments]\n6.0,0,0,100,pain\n"
    )
    recording = read_recording(tmp_path / "run.lay")
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, atol=0.06)
    assert recording.eeg.times_s[[999, 1000]] == pytest.approx([3.996, 14])
    assert recording.markers[0][:2] == (16, "pain")


@pytest.fixture
def curry(eeg_uv, tmp_path):
    def section(name, *lines):
        return f"\n{name} START\n{name} END\n\n{name} START_LIST\n" + "\n".join(
            [*lines, f"{name} END_LIST\n"]
        )

    eeg_uv.tofile(tmp_path / "run.cdt")
    (tmp_path / "run.cdt.dpa").write_text(
        "NumSamples = 2000\nNumChannels = 3\nNumTrials = 1\nSampleFreqHz = 250\n"
        "SampleTimeUsec = 4000\nDataFormat = FLOAT\nDataSampOrder = SAMP\n"
        "StartYear = 2025\nStartMonth = 1\nStartDay = 2\nStartHour = 9\nStartMin = 0\n"
        "StartSec = 0\nStartMillisec = 0\nDataByteOrder = INTEL\nAmplifierInfo = None\n"
        "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
        + section("LABELS", "C3", "Cz", "C4")
        + section("SENSORS", "-60\t0\t60", "0\t0\t90", "60\t0\t60")
        + section("IMPEDANCE_VALUES", "5 5 5")
    )
    return tmp_path / "run.cdt"


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_curry(curry, eeg_uv):
    pytest.importorskip("curryreader")
    for path in (curry, curry.with_suffix(".cdt.dpa")):
        np.testing.assert_allclose(read_recording(path).eeg.samples, eeg_uv, atol=1e-3)


@pytest.mark.parametrize(("name", "package"), [("run.acq", "bioread"), ("run.cdt", "curryreader")])
def test_a_missing_reader_gives_its_install_command(curry, tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_bytes(bytes(100))
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_recording(tmp_path / name)


def test_biopac_channels_segments_and_events(tmp_path, monkeypatch, on_samples):
    biopac = pytest.importorskip("bioread.biopac")
    channels = []
    for name, unit, level in (("CH1", "Volts", 1), ("EDA - EDA100C", "microsiemens", 6)):
        channels.append(biopac.Channel(1, 1, 0, name, unit, "<f8", 100, 800))
        channels[-1].raw_data = np.full(800, float(level))
    events = [
        biopac.EventMarker(0, 0, "Segment 1", None, date_created_ms=10**12, type_code="apnd"),
        biopac.EventMarker(4, 400, "Segment 2", None, None, 10**12 + 9000, "apnd"),
        biopac.EventMarker(5, 500, "heat", None, type_code="flag"),
    ]
    file = SimpleNamespace(channels=channels, event_markers=events, samples_per_second=100)
    for reader in ("read", "read_headers"):
        monkeypatch.setattr(f"bioread.{reader}", lambda *_, **__: file)
    (tmp_path / "run.acq").write_bytes(bytes(100))
    recording = read_recording(tmp_path / "run.acq")
    assert (recording.eeg, recording.sc.samples[0, 0], recording.sc.times_s[400]) == (None, 6, 9)
    assert on_samples(recording) == [("heat", 500)]


def test_an_amplifiers_idle_skin_inputs_do_not_cost_the_eeg(eeg_uv, tmp_path):
    def signals(*labels):
        cap = [edfio.EdfSignal(eeg_uv[:, 0], 250, label="A1", physical_dimension="uV")]
        wild = np.linspace(2e5, 3e5, 2000)
        return cap + [edfio.EdfSignal(wild, 250, label=n, physical_dimension="uV") for n in labels]

    for labels in (["GSR1"], ["GSR1", "GSR2"]):
        edfio.Edf(signals(*labels, "EXG1", "Erg1", "Plet")).write(tmp_path / "run.edf")
        recording = read_recording(tmp_path / "run.edf")
        assert (recording.eeg.channels, recording.sc) == (("A1",), None)
        assert "skin conductance was left out" in recording.warnings[0]
