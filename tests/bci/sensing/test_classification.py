import pytest

from bci.sensing.channels import classify, type_kind


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        (
            "eeg",
            "Fz,C3A2,1-B12,EEG Fpz-Cz,T3-T5,RAW_TP9,EEG.AF3,ch3,7,E128,B17,EEG 001,CB1,Channel 2",
        ),
        ("sc", "EDA"),
        ("sc", "skinconductance"),
        ("sc", "GalvanicSkinResponse"),
        ("motion", "ax,GyroX,ACC_Y,x_dir,Accel Channel 0,gz,Q_w,roll"),
        ("eye", "E2,VEOG,hEOG,EOG left,LOC,pupil_diameter,GazeX,E1 eye"),
        ("heart", "SpO2,SaO2,Pleth,HR,ECG II,PPG_IR,Pulse"),
        ("quality", "CQ.AF3,HSI_TP9,Fz impedance,Signal Quality,EEG.RawCq"),
        ("band power", "Alpha_TP9,POW.AF3.Theta"),
        ("trigger", "Stim Markers,Status,TRIGGER,STI 014,Marker0,Marker Channel"),
        ("other", "--0,Fp1-Z,EEG.FwBuffer,EXG1,Right AUX,GSR_Range,Comfort"),
    ],
)
def test_channels_beside_eeg_are_known_by_their_labels(kind, labels):
    labels = labels.split(",")
    found = classify(["Cz", *labels], stream_type="EEG").channels[1:]
    assert dict(zip(labels, found, strict=True)) == dict.fromkeys(labels, kind)


@pytest.mark.parametrize(
    ("stream_type", "kind"),
    [
        ("eeg", "eeg"), ("ExG", None), ("", None), ("Skin Conductance", "sc"), ("GSR", "sc"),
        ("SkinConductance", "sc"), ("Markers", "markers"), ("EEG-Quality", "other"),
        ("Gaze", "other"),
    ],
)  # fmt: skip
def test_stream_types(stream_type, kind):
    assert type_kind(stream_type) == kind


def test_an_open_type_leaves_it_to_the_channels():
    assert classify(["", ""], stream_type="ExG").kind == "eeg"
    assert classify(["ExG 1", "ExG 2"], stream_type="ExG").kind == "eeg"
    assert classify(["ECG1", "ECG2"], stream_type="ExG").kind == "other"
    assert classify(["", ""]).kind == "other"
    assert classify(["1", "2", "EDA"], rate_hz=250).channels == ("eeg", "eeg", "sc")
    assert classify(["1", "2", "EDA"], rate_hz=4).channels == ("other", "other", "sc")
    assert classify(["Fz", "Cz"], stream_type="Impedance").kind == "other"
    assert classify(["Fz"], stream_type="Brain", eeg_type="brain").is_stated


def test_the_whole_conductance_is_taken_wherever_it_stands():
    def skin(labels, units=(), **stream):
        return classify(labels, units=units, **stream).columns("sc")

    assert skin(["PPG", "GSR Resistance", "GSR Conductance"]) == [2]
    assert skin(["EDA_Phasic", "EDA_Raw", "SCR_Peaks"]) == [1]
    assert skin(["temp", "value"], stream_type="Skin Conductance") == [1]
    assert skin(["delay", "level"], ["ms", "µS"]) == [1]
    assert skin(["EDA left", "EDA right"]) == [0, 1]
