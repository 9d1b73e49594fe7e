import socket
from contextlib import ExitStack, suppress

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
