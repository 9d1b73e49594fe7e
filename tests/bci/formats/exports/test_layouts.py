"""Tables in the layouts of devices' programs and of labs' own scripts."""
# ruff: noqa: E501

from datetime import datetime, timedelta

import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings

START_S = 1_750_000_000
ROWS = np.arange(600)
CODE = (ROWS == 300) * 5
LEVEL = 3 + ROWS / 1000


def noise(count):
    return np.random.default_rng(1).normal(0, 15, (count, len(ROWS))).round(2)


def clock(rate_hz, layout, start=datetime(2025, 6, 1, 23, 59, 59)):
    return [(start + timedelta(seconds=row / rate_hz)).strftime(layout) for row in ROWS.tolist()]


def numbered(name, count, first=1):
    return ",".join(f"{name}{number}" for number in range(first, first + count))


EEG_TABLES = {
    "OpenBCI 5": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200 Hz\n"
        f"Sample Index,{numbered('EXG Channel ', 4, 0)},Accel Channel 0,Other,Other,Timestamp,Marker Channel",
        [ROWS % 200, *noise(4), 0.1, 0, 0, (START_S + ROWS // 4 / 50) * 1000, CODE], 4, 200, "5",
    ),
    "OpenBCI 4": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n%Last Column = Timestamp ",
        [ROWS % 256, *noise(8), 0, 0, 0, clock(250, "%H:%M:%S.%f"), START_S * 1000 + 4 * ROWS], 8, 250, "",
    ),
    "OpenBCI 2": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz",
        [ROWS % 256, *noise(8), 0, 0, 0.9], 8, 250, "",
    ),
    "BrainFlow Daisy": ("", [ROWS % 256, *noise(16), *[0] * 13, START_S + ROWS / 125, CODE], 16, 125, "5"),
    "BrainFlow Muse, by pandas": (
        numbered("", 8, 0), [ROWS, *noise(4), 0, START_S + ROWS / 256, CODE], 4, 256, "5",
    ),
    "BrainFlow Crown": ("", [ROWS, *noise(8), 90, START_S + ROWS / 256, CODE], 8, 256, "5"),
    "BrainFlow BrainBit": ("", [ROWS, *noise(4), *[0] * 4, 90, START_S + ROWS / 250, CODE], 4, 250, "5"),
    "own names beside motion": ("Czas,left,right,Drehrate X,Ereignis", [ROWS / 200, *noise(3), CODE], 2, 200, "5"),
    "Mind Monitor": (
        "TimeStamp,Alpha_AF7,RAW_AF7,RAW_AF8,AUX_LEFT,HSI_AF7,Elements",
        [clock(256, "%Y-%m-%d %H:%M:%S.%f"), 0.4, *noise(3), 1, np.where(CODE, "/Marker/1", "")],
        2, 256, "/Marker/1",
    ),
    "Unicorn": (
        f"{numbered('EEG ', 8)},ACC X,GYR X,CNT,BAT,VALID,DT,STATUS",
        [*noise(8), 0, 0, ROWS, 90, 1, 4, CODE], 8, 250, "5",
    ),
    "Unicorn without a header": ("", [*noise(8), *[0.5] * 6, 93.3, ROWS, 1], 8, 250, ""),
    "EmotivPRO": (
        "title:a, start timestamp:1750000000.0, sampling rate:eeg_256;mot_32, samples:600\n"
        "Timestamp,OriginalTimestamp,EEG.Counter,EEG.F3,EEG.F4,EEG.RAWCQ,MarkerIndex,MarkerValueInt,"
        "EQ.F3,POW.F3.Theta,MOT.Q0",
        [START_S + ROWS / 256, START_S, ROWS % 256, *noise(2), 500, CODE // 5, CODE, 4, "", ""], 2, 256, "5",
    ),
    "Emotiv TestBench": (
        "title:a, recorded:01.06.25 12.00.00, sampling:128, subject:b, labels:COUNTER INTERPOLATED "
        "AF3 F7 RAW_CQ CQ_AF3 GYROX MARKER, chan:8, units:emotiv",
        [ROWS % 128, 0, *noise(2), 400, 4, 1700, CODE], 2, 128, "5",
    ),
    "OpenViBE": (
        "Time:512Hz,Epoch,C3,C4,Event Id,Event Date",
        [ROWS / 512, ROWS // 32, *noise(2), np.where(CODE, "769", ""), ""], 2, 512, "769",
    ),
    "microseconds": ("t,ch1,ch2,SpO2,pupil,x,y", [ROWS * 2000, *noise(6)], 2, 500, ""),
    "nanoseconds": ("Time stamp,Cz", [START_S * 10**9 + ROWS * 4 * 10**6, *noise(1)], 1, 250, ""),
    "a rate in the title": ("Pilot, time of day 9:00\nSampling rate: 300 Hz\nC3,Cz,C4", [*noise(3)], 3, 300, ""),
    "a condition": ("time_ms,Cz,Condition", [ROWS * 4, *noise(1), np.where(ROWS < 300, "", "pain")], 1, 250, "pain"),
}  # fmt: skip


@pytest.mark.parametrize("name", EEG_TABLES)
def test_eeg_tables(make_table, on_samples, name):
    head, columns, count, rate_hz, marker = EEG_TABLES[name]
    recording = read_recording(make_table(head, *columns))
    assert (recording.eeg.rate_hz, recording.sc) == (rate_hz, None)
    np.testing.assert_allclose(recording.eeg.samples.T, noise(count), atol=1e-4)
    assert np.ptp(recording.eeg.times_s) == pytest.approx(599 / rate_hz, abs=0.02)
    assert on_samples(recording) == [(marker, 300)] * bool(marker)


SKIN_TABLES = {
    "Consensys": (
        "sep=,\nWrist_TimestampSync_Unix_CAL,Wrist_GSR_Skin_Resistance_CAL,Wrist_GSR_Skin_Conductance_CAL,"
        "Wrist_Event_Marker_CAL,\nms,kOhms,uS,no_units,",
        [START_S * 1000 + ROWS * 1000 / 102.4, 1000 / LEVEL, LEVEL, np.where(CODE, 5, -1), ""], 102.4, "5",
    ),
    "Shimmer Capture": (
        "Shimmer,Shimmer,Shimmer,Shimmer\nTimestamp,Timestamp,GSR,GSR\nRAW,CAL,RAW,CAL\nno units,mSecs,no units,kOhms",
        [ROWS * 640, ROWS * 1000 / 51.2, 17000, 1000 / LEVEL], 51.2, "",
    ),
    "EmotiBit": (
        "EmotiBitTimestamp,PacketNumber,TypeTag,DataReliability,EA", [ROWS * 1000 / 15, ROWS, "EA", 100, LEVEL], 15, "",
    ),
    "E4": (f"{START_S}.000000\n4.000000", [LEVEL], 4, ""),
    "E4 with a date": ("2025-06-15 15:06:40\n4.0", [LEVEL], 4, ""),
    "eSense in German": (
        "BESCHREIBUNG,WERT\nZeit,12:00\nSEKUNDE,MIKROSIEMENS,ZEITSTEMPEL,SCR,SCR/MIN,MARKIERUNG",
        [ROWS / 5, LEVEL, clock(5, "%H:%M:%S"), 0, 0, np.where(CODE, "Kälte", "")], 5, "Kälte",
    ),
    "eSense in Turkish": (
        "SANİYE,MICROSIEMENS,ZAMAN DAMGASI,SCR,SCR/DK,İŞARET,",
        [ROWS / 5, LEVEL, clock(5, "%H:%M:%S"), 0, 0, CODE, ""], 5, "5",
    ),
    "day first": ("Date Time,GSR (µS),temp,ch1", [clock(8, "%d.%m.%Y %H:%M:%S.%f"), LEVEL, 33, 1], 8, ""),
    "seconds beside a number": ("time,EDA,ch1", [ROWS / 4, LEVEL, *noise(1)], 4, ""),
    "eSense in Czech": (
        "SEKUNDA,MICROSIEMENS,ČAS,SCR,SCR/MIN,ZNAČKA",
        [ROWS / 5, LEVEL, clock(5, "%H:%M:%S"), 0, 0, CODE], 5, "5",
    ),
    "Shimmer under its own name": (
        "id4B_TimestampSync_FormattedUnix_CAL,id4B_GSR_Skin_Conductance_CAL,id4B_GSR_Skin_Resistance_CAL",
        [clock(8, "%Y/%m/%d %H:%M:%S.%f"), LEVEL, 1000 / LEVEL], 8, "",
    ),
    "words under any name": ("time,EDA,cue", [ROWS / 5, LEVEL, np.where(CODE, "heat", "")], 5, "heat"),
    "hours": ("Time (h),EDA", [ROWS / 36_000, LEVEL], 10, ""),
    "milliseconds": ("time,EDA", [ROWS * 100, LEVEL], 10, ""),
}  # fmt: skip


@pytest.mark.parametrize("name", SKIN_TABLES)
def test_skin_tables(make_table, on_samples, name):
    head, columns, rate_hz, marker = SKIN_TABLES[name]
    recording = read_recording(make_table(head, *columns))
    assert (recording.sc.rate_hz, recording.eeg) == (rate_hz, None)
    np.testing.assert_allclose(recording.sc.samples[:, 0], LEVEL, rtol=1e-5)
    assert np.ptp(recording.sc.times_s) == pytest.approx(599 / rate_hz, abs=0.02)
    assert on_samples(recording) == [(marker, 300)] * bool(marker)


def test_the_e4s_tags_are_markers_and_its_temperature_is_refused(make_table, tmp_path):
    (tmp_path / "tags.csv").write_text(f"{START_S + 12.5}\n")
    recording = read_recording(make_table(f"{START_S}\n4", LEVEL, name="EDA.csv"))
    assert (recording.markers, recording.warnings) == (((START_S + 12.5, "tag", 0),), ())
    with pytest.raises(InputError, match=r"Name the file EDA\.csv"):
        read_recording(make_table(f"{START_S}\n4", LEVEL + 30, name="TEMP.csv"))


def test_a_counter_and_a_wall_clock_show_what_was_lost(make_table):
    head = f"{numbered('EEG ', 8)},Counter,Validation Indicator"
    unicorn = read_recording(
        make_table(head, *noise(8), ROWS + 100 * (ROWS >= 200), (ROWS != 7) * 1)
    )
    assert np.diff(unicorn.eeg.times_s)[199] == pytest.approx(0.404)
    assert "1 samples were lost" in unicorn.warnings[0]
    walls = (
        clock(5, "%H:%M:%S.%f")[:200] + clock(5, "%H:%M:%S.%f", datetime(2025, 6, 2, 0, 1))[200:]
    )
    esense = read_recording(make_table("SECOND,MICROSIEMENS,TIMESTAMP", ROWS / 5, LEVEL, walls))
    assert np.diff(esense.sc.times_s)[199] == pytest.approx(61.2)


def test_a_condition_outranks_a_block(make_table):
    path = make_table("time,EDA,block,condition", ROWS / 5, LEVEL, 1 + ROWS // 400, CODE)
    recording = read_recording(path)
    assert [marker.text for marker in recording.markers] == ["5"]
    assert "block" in recording.warnings[0]


def test_skin_conductance_on_rows_of_its_own(make_table):
    is_skin = ROWS % 51 == 50
    times_s = (np.cumsum(~is_skin) - 1) / 250 + is_skin * 0.001
    cells = np.where(is_skin, "", noise(1)[0].astype(str)), np.where(is_skin, "6.5", "")
    recording = read_recording(make_table("time,Cz,GSR", times_s, *cells))
    assert (recording.eeg.rate_hz, len(recording.eeg.times_s)) == (250, 589)
    assert (recording.sc.rate_hz, recording.sc.samples.tolist()) == (5, [[6.5]] * 11)


@pytest.mark.parametrize(
    ("head", "columns", "message", "mend"),
    [
        ("time,Cz", [ROWS, *noise(1)], "--time-unit ms", {"time_unit": "ms"}),
        ("C3,Cz", [*noise(2)], "--rate", {"rate_hz": 1000}),
        ("Time (s),Cz", [ROWS, *noise(1)], "--time-unit", {"time_unit": "ms"}),
        ("TimeStamp,RAW_TP9", [clock(1, "%Y-%m-%d %H:%M:%S"), *noise(1)], "Constant", None),
        ("", [ROWS, *noise(18), START_S + ROWS / 250, 0], "depend on the board", None),
        ("", [531000 + ROWS, ROWS, 1, "EA", 1, 100, LEVEL], "DataParser", None),
        ("EmotiBitTimestamp,T1", [ROWS * 8, LEVEL + 30], r"_EA\.csv", None),
    ],
)
def test_what_cannot_be_known_is_asked_for(make_table, head, columns, message, mend):
    path = make_table(head, *columns)
    with pytest.raises(InputError, match=message):
        read_recording(path)
    if mend:
        assert read_recording(path, Settings.model_validate({"files": mend})).eeg.rate_hz == 1000
