import re
import socket
import struct
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pythonosc.osc_message import ParseError
from pythonosc.osc_message_builder import build_msg

from bci.errors import InputError
from bci.settings import Settings
from bci.settings.inputs import ScSettings
from devices.inputs.osc import OscSource, messages
from devices.simulated.rig import private_settings

BUNDLE = b"#bundle\0" + b"\xff" * 8  # dated far in the future


def bundle(*elements):
    return BUNDLE + b"".join(len(each).to_bytes(4) + each for each in elements)


@pytest.fixture
def listen():
    with ExitStack() as stack:
        sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        port = private_settings(Settings()).sc.osc_port

        def start(*packets, **settings):
            source = stack.enter_context(OscSource(ScSettings(osc_port=port, **settings)))
            for packet in packets:
                sender.sendto(packet, ("127.0.0.1", port))
            return source

        yield start


def test_any_numeric_type_counts_in_bundles_too(listen, until):
    numbers = [build_msg("/eda", ["x", value]).dgram for value in (3, 4.5, 2**40)]
    source = listen(
        numbers[0],
        build_msg("/eda", ["x", "text"]).dgram,
        build_msg("/arm", ["x", 1]).dgram,
        bundle(numbers[1], bundle(numbers[2])),
        osc_address="/eda",
        osc_argument=1,
    )
    until(lambda: source.ring.count == 3)
    assert source.ring.since(0)[1].ravel().tolist() == [3, 4.5, 2**40]


def test_several_addresses_need_a_choice(listen, until):
    source = listen(*(build_msg(address, 1.0).dgram for address in ("/ppg", "/eda", "/ppg")))
    until(lambda: "sc.osc_address" in source.link().text)
    assert "'/ppg', '/eda'" in source.link().text and source.ring.count == 1


def test_another_sender_is_ignored(listen, until):
    source = listen(build_msg("/eda", 1.0).dgram, osc_sender="127.0.0.2")
    until(lambda: source.ignored)
    assert source.ring.count == 0 and "127.0.0.1 sends" in source.link().text


@pytest.mark.parametrize(
    ("address", "values", "settings", "taken"),
    [
        ("/EmotiBit/0/EDA", [1.0, 2.0, 3.0], {}, 3),
        ("/eda", [5.0, 5.25, 5.5], {"rate_hz": 15}, 3),
        ("/eda", [5.0, 33.0, 70.0], {}, 1),  # with temperature and pulse
        ("/eda", [5.0, 33.0], {"osc_values": "all"}, 2),
        ("/eda", [5.0, 5.25], {"osc_values": "one"}, 1),
    ],
)
def test_every_sample_of_a_message_is_taken(listen, until, address, values, settings, taken):
    source = listen(*[build_msg(address, values).dgram] * 2, **settings)
    until(lambda: source.ring.count >= 2 * taken)
    times_s, samples = source.ring.since(0)
    assert samples.ravel().tolist() == values[:taken] * 2
    assert np.diff(times_s[:taken]) == pytest.approx(1 / source.rate_hz)
    assert (np.diff(times_s) > 0).all()


def test_alike_numbers_at_the_full_rate_are_not_samples(listen, until):
    source = listen(*[build_msg("/eda", [5.0, 5.25]).dgram] * 8, rate_hz=2)
    until(lambda: source.ring.count >= 12)
    assert source.ring.since(0)[1].ravel().tolist()[8:] == [5.0] * 4
    assert "sc.osc_values" in source.link().text


@pytest.mark.parametrize("tags", [b",Sf\0", b",cf\0", b",If\0"])
def test_a_message_with_an_unknown_type_tag_is_dropped_and_counted(listen, until, tags):
    unknown = b"/eda\0\0\0\0" + tags + b"EDA\0" + struct.pack(">f", 5.0)
    source = listen(unknown, bundle(unknown, build_msg("/eda", 4.0).dgram))
    until(lambda: source.ring.count)
    assert source.ring.since(0)[1].tolist() == [[4.0]] and source.ignored == 2


def test_silence_on_loopback_names_the_settings_for_a_phone(listen):
    assert re.search("nothing arrives.*sc.osc_host.*sc.osc_sender", listen().link().text)


def test_the_network_needs_a_named_sender():
    with pytest.raises(InputError, match=r"sc\.osc_sender"):
        OscSource(ScSettings(osc_host="0.0.0.0"))


def test_a_taken_port_is_named(listen):
    listen()
    with pytest.raises(InputError, match=r"sc\.osc_port"):
        listen()


@given(st.binary(max_size=60) | st.binary(max_size=60).map(lambda tail: b"/a\0\0," + tail))
@example(BUNDLE + (-4).to_bytes(4, signed=True))
def test_arbitrary_bytes_are_messages_or_a_parse_error(data):
    for packet in (data, BUNDLE + data, bundle(data)):
        with suppress(ParseError, ValueError, OverflowError):
            assert len(list(messages(packet))) <= len(packet)
