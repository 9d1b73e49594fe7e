"""A lab's own scene, speaking OSC to the bridge."""

import socket
import threading
from contextlib import closing

import pytest
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from bci.errors import InputError
from bci.settings.outputs import VrSettings
from devices.vr import bridge, inbox


def message(name, *arguments):
    return build_msg(f"/pain-bci/v1/{name}", list(arguments))


def bundle(*messages):
    builder = OscBundleBuilder(IMMEDIATELY)
    for each in messages:
        builder.add_content(each)
    return builder.build()


def send(rig, *packets):
    for packet in packets:
        rig.osc.sendto(getattr(packet, "dgram", packet), ("127.0.0.1", rig.port))


@pytest.fixture(params=[False, True][: 1 + inbox.SORTED_BY_KERNEL], ids=lambda on: f"sorted={on}")
def rig(request, new_rig, monkeypatch):
    monkeypatch.setattr(inbox, "SORTED_BY_KERNEL", request.param)
    with closing(new_rig()) as rig:
        yield rig


def test_a_stop_is_heard_in_any_wrapping_and_acknowledged(rig):
    stop, other = message("stop"), build_msg("/other", [1])
    for packet in (stop, message("stop", 1.0), bundle(stop), bundle(other, stop)):
        send(rig, packet)
        assert rig.stopped.get(timeout=30) == "the participant pressed their stop (in the scene)"
        assert rig.heard() == ("/pain-bci/v1/stopped",)
    assert rig.bridge.stops == 4


def test_other_messages_do_nothing(rig):
    rig.bridge.ask("now")
    nonsense = [b"", b"\xff" * 9000, b"#bundle\0" * 9, message("shown", 1).dgram[:-1]]
    wrong = [message(name) for name in ("arm", "start", "stopped", "stop/x", "rating", "shown")]
    ratings = [message("rating", value) for value in (-1, 11, 2.5, float("nan"), "3")]
    send(rig, *nonsense, *wrong, *ratings, message("shown", 9), message("rating", 7.0))
    rig.wait_for(lambda: rig.bridge.rating is not None)
    assert rig.bridge.rating == 7
    assert rig.stopped.empty()
    assert rig.drawn.empty()
    assert [rig.heard(), rig.heard()] == [("/pain-bci/v1/ask", "now"), ("/pain-bci/v1/ask", "none")]


def test_a_scene_is_connected_while_it_speaks_and_reports_each_wave_once(rig, monkeypatch):
    assert not rig.bridge.connected
    send(rig, message("hello"))
    rig.wait_for(lambda: rig.bridge.connected)
    rig.wave(3, -2, -1, 98, 99)
    rig.bridge.ask("rest")
    rig.heard()
    send(rig, message("shown", 3), message("shown", 3), message("rating", 0))
    rig.wait_for(lambda: rig.bridge.rating == 0)
    assert [number for number, _ in rig.drawn.queue] == [3]
    later_s = bridge.now_s() + bridge.SCENE_SILENT_S
    monkeypatch.setattr(bridge, "now_s", lambda: later_s)
    assert not rig.bridge.connected


@pytest.mark.parametrize("flood", [b"junk", message("hello").dgram])
def test_a_flood_that_overflows_the_queue_cannot_drown_a_stop(rig, flood, monkeypatch):
    read, stuck, released = inbox.Inbox._read, threading.Event(), threading.Event()

    def slowly(self, packet):
        stuck.set()
        released.wait(30)
        read(self, packet)

    monkeypatch.setattr(inbox.Inbox, "_read", slowly)
    send(rig, flood)
    stuck.wait(30)
    send(rig, *[flood] * 5000, message("stop"))
    released.set()
    cause = rig.stopped.get(timeout=30)
    assert "(in the scene)" in cause if inbox.SORTED_BY_KERNEL else cause == inbox.FLOODED


def test_a_port_that_is_taken_on_udp_names_the_setting():
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"vr\.beach_port"):
            bridge.VrBridge(VrSettings(beach_port=holder.getsockname()[1]))
