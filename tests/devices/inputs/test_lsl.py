import re
import socket
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg

from bci.errors import InputError
from bci.settings import Settings
from bci.settings.inputs import EegSettings, MarkerSettings, ScSettings
from devices.inputs import discovery, lsl_signals, opening
from devices.inputs.layouts import Layout, select_eeg, select_sc
from devices.inputs.lsl_markers import MarkerSource
from devices.inputs.lsl_signals import eeg_rank, open_eeg, open_sc, skin_rank
from devices.lsl_library import lsl, now_s, relay
from devices.simulated.rig import outlet, private_settings


@pytest.fixture
def name():
    return f"test {uuid.uuid4().hex}"


@pytest.mark.parametrize(
    ("labels", "montage", "rate_hz"),
    [
        (("EEG C3-REF", "Cpz.", "GyroX"), (), 2000),
        (("Channel 1", "Channel 2", "GyroX"), ("c3", "CPZ"), 125),
    ],
)
def test_every_sample_arrives_labelled_and_in_microvolts(name, until, labels, montage, rate_hz):
    stream, index = outlet(name, name, labels, rate_hz, "millivolts"), np.arange(500)
    with open_eeg(EegSettings(stream_type=name, montage=montage)) as source:
        times_s = now_s() - (500 - index) / rate_hz
        stream.push_chunk(np.c_[index, -index, index].astype(np.float32), list(times_s))
        until(lambda: source.ring.count == 500)
    assert source.channels == ("C3", "CPz")
    assert (source.ring.since(0)[0] == times_s).all()
    assert (source.ring.since(0)[1] == 1000 * np.c_[index, -index]).all()


def test_skin_resistance_over_lsl_becomes_conductance(name, until):
    stream = outlet(name, "GSR", ("hand",), 0, "kOhm")
    with open_sc(ScSettings(stream=name)) as source:
        stream.push_sample([200.0])
        until(lambda: source.ring.count)
    assert (source.rate_hz, source.ring.since(0)[1][0, 0]) == (5, 5)


def test_a_missing_or_unfit_stream_is_named_with_what_was_found(name, monkeypatch):
    monkeypatch.setattr(lsl_signals, "SEARCH_S", 1.5)
    stream = outlet(name, name, ("Cz",), 100, "uV")
    with pytest.raises(InputError, match=f"Found: .*{name}.*eeg.stream"):
        open_eeg(EegSettings(stream=f"not {name}"))
    with pytest.raises(InputError, match="runs at 100 Hz"):
        open_eeg(EegSettings(stream=stream.get_info().name()))


def stated(type, *channels, rate_hz=250):
    """A stream's layout, from channels written as `label` or `label/unit`."""
    labels, _, units = zip(*(channel.partition("/") for channel in channels), strict=True)
    return Layout("Sensor", type, rate_hz, labels, ("",) * len(labels), units)


@pytest.mark.parametrize(
    ("layout", "channel", "expected_us"),
    [
        (stated("GSR", "PPG/mV", "Temperature", "GSR/kOhm"), "", 1000 / 3),
        (stated("Skin Conductance", "Pulse", "Finger", "Temp"), "", 2),
        (stated("Physio", "Heart rate", "Hand/microsiemens", "Temp"), "", 2),
        (stated("EEG", "Cz", "C3", "EDA"), "", 3),
        (stated("EDA", "", "", ""), "", 1),
        (stated("EDA", "EDA left", "EDA right", "Temp"), "eda RIGHT", 2),
        (stated("EDA", "EDA left", "EDA right", "Temp"), "", 1),
        (stated("Sensor", "A", "B", "C"), 3, 3),
    ],
)
def test_skin_conductance_is_found_in_any_channel(layout, channel, expected_us):
    selection = select_sc(layout, ScSettings(channel=channel))
    assert selection.convert(np.array([[1.0, 2, 3]])).tolist() == [[pytest.approx(expected_us)]]


@pytest.mark.parametrize(
    "layout",
    [
        stated("GSR", "Pulse", "Temperature"),
        stated("EDA", "Pulse", "EDA left", "EDA right"),
        stated("Sensor", "Channel 1", "Channel 2"),
    ],
)
def test_no_other_channel_is_taken_for_skin_conductance(layout):
    with pytest.raises(InputError, match=f"{layout.labels[1]}.*sc.channel"):
        select_sc(layout, ScSettings())


def test_a_channel_under_a_labs_own_name_is_eeg_where_it_is_decoded():
    layout = stated("EEG", "Cz", "left", "right", "Trigger")
    assert select_eeg(layout, EegSettings()).channels == ("Cz",)
    assert select_eeg(layout, EegSettings(), ["Cz", "Right", "Trigger"]).channels == ("Cz", "right")


def test_the_stream_types_of_files_are_found_live_and_a_stated_type_comes_first():
    assert eeg_rank(stated("EEG", "A"), "EEG") > eeg_rank(stated("ExG", "C3", "Cz"), "EEG") > 0
    assert not eeg_rank(stated("ExG", "ECG", "EMG"), "EEG")
    assert skin_rank(stated("Skin Conductance", "hand")) > skin_rank(stated("EEG", "Cz", "GSR")) > 0
    assert not skin_rank(stated("PPG", "Pulse"))


def test_what_is_there_is_listed_and_each_choice_opens(name, until):
    cap = outlet(name, "ExG", ("C3", "GSR", "Cz"), 250, "none")
    info = lsl().StreamInfo(f"{name} ours", "EEG", 1, 250, "float32", f"pain-bci-{name}")
    ours = lsl().StreamOutlet(info)
    settings = private_settings(Settings())
    (eeg,) = [choice for choice in discovery.eeg_streams(settings) if name in choice.label]
    with socket.socket(type=socket.SOCK_DGRAM) as phone, ThreadPoolExecutor() as pool:
        listing = pool.submit(discovery.skin_sources, settings)
        while wait([listing], timeout=0.1).not_done:
            phone.sendto(build_msg(f"/{name}", 4.5).dgram, ("127.0.0.1", settings.sc.osc_port))
    skin, osc = [choice for choice in listing.result() if name in choice.label]
    assert osc.changes == {"sc": {"source": "osc", "osc_address": f"/{name}"}}
    chosen = Settings.model_validate(eeg.changes | skin.changes)
    with opening.open_eeg(chosen) as eeg, opening.open_sc(chosen) as skin:
        cap.push_sample([1, 2, 3])
        until(lambda: eeg.ring.count and skin.ring.count)
    assert [source.ring.since(0)[1].tolist() for source in (eeg, skin)] == [[[1, 3]], [[2]]]
    assert not ours.have_consumers()


def test_markers_on_unix_time_get_the_time_of_their_arrival(name, until):
    stream, heard = outlet(name, "Events", ("text",), 0), []
    with MarkerSource(MarkerSettings(), heard.append):
        until(stream.have_consumers)
        sent_s = now_s()
        stream.push_sample([name], sent_s - 0.5)
        stream.push_sample([name], time.time())
        until(lambda: len([marker for marker in heard if marker.text == name]) == 2)
    on_lsl, on_unix = (marker.time_s for marker in heard if marker.text == name)
    assert on_lsl == sent_s - 0.5 and sent_s < on_unix < now_s()


def test_one_packet_to_loopback_finds_all_our_streams_as_labrecorder_needs(name):
    streams = [outlet(f"{name} {number}", name, ("text",), 0) for number in range(3)]
    listener, seeker = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    with listener, seeker:
        for each, patience_s in ((listener, 0.05), (seeker, 30)):
            each.bind(("127.0.0.1", 0))
            each.settimeout(patience_s)
        threading.Thread(target=relay, args=(listener,), daemon=True).start()
        query = f"LSL:shortinfo\r\ntype='{name}'\r\n{seeker.getsockname()[1]} 1\r\n"
        seeker.sendto(query.encode(), listener.getsockname())
        answers = "".join(seeker.recv(9999).decode() for _ in streams)
    assert all(f"<name>{name} {number}<" in answers for number in range(3))


def test_the_loopback_configuration_is_in_force(name):
    """Had liblsl fallen back to its defaults, it would have only 32 ports for its streams."""
    streams = [outlet(name, name, ("text",), 0) for _ in range(34)]
    texts = [stream.get_info().as_xml() for stream in streams]
    ports = [int(re.search(r"<v4service_port>(\d+)", text)[1]) for text in texts]
    assert 16572 + 32 <= max(ports) < 16572 + 128
