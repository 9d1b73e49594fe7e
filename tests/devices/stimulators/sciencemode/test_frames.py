import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci.stimulation import Pulse
from devices.stimulators.sciencemode import commands
from devices.stimulators.sciencemode.frames import LONGEST_BYTES, Frame, Parser, encode

FRAMES = st.builds(Frame, st.integers(0, 63), st.integers(0, 1023), st.binary(max_size=60))
PULSE = commands.encode_points(0, commands.biphasic(Pulse(0, 20, 250)))
# Printed in Hasomed's protocol description.
PRINTED = {
    Frame(0, 0, b"\0"): "F0 81 55 81 58 81 55 81 55 00 00 00 0F",
    Frame(1, 2, PULSE): "F0 81 55 81 4E 81 D3 81 AF 04 02 82 81 5A A5 50 00 06 44 B0 00"
    "81 5A A4 10 00 0F",
    Frame(2, 4): "F0 81 55 81 59 81 9C 81 78 08 04 0F",
    Frame(3, 34): "F0 81 55 81 59 81 14 81 18 0C 22 0F",
}


@pytest.mark.parametrize("frame", PRINTED)
def test_the_vendors_printed_frames(frame):
    assert encode(frame) == bytes.fromhex(PRINTED[frame])


def test_all_62_reference_frames(shared_data):
    vectors = json.loads((shared_data / "rehamove3_frames.json").read_text())["frames"]
    assert len(vectors) == 62
    for vector in vectors:
        payload, wire = bytes.fromhex(vector["payload_hex"]), bytes.fromhex(vector["hex"])
        frame = Frame(vector["packet_number"], vector["command_number"], payload)
        assert encode(frame) == wire
        assert Parser().feed(wire) == [frame]
        if (meaning := vector["parameters"]).get("execute"):
            points = [tuple(point) for point in meaning["points"]]
            assert commands.encode_points(meaning["channel"], points) == payload
            assert commands.decode_points(payload) == (meaning["channel"], points)


@pytest.mark.parametrize(
    ("channel", "point"),
    [(4, (100, 5)), (0, (9, 5)), (0, (4096, 5)), (0, (100, 151)), (0, (99, 5.2))],
)
def test_nothing_wraps_or_rounds(channel, point):
    with pytest.raises(ValueError, match="cannot encode"):
        commands.encode_points(channel, [point])


@given(st.lists(FRAMES), st.integers(1, 50))
def test_frames_survive_any_fragmenting(frames, size):
    wire, parser = b"".join(map(encode, frames)), Parser()
    pieces = (wire[at : at + size] for at in range(0, len(wire), size))
    assert [frame for piece in pieces for frame in parser.feed(piece)] == frames


@given(st.lists(st.binary(max_size=40) | FRAMES.map(encode) | FRAMES.map(lambda f: encode(f)[:11])))
def test_arbitrary_bytes_yield_only_frames_that_were_sent(pieces):
    parser = Parser()
    for piece in pieces:
        assert all(encode(frame) in b"".join(pieces) for frame in parser.feed(piece) if frame)
        assert len(parser.pending) < LONGEST_BYTES


@given(FRAMES, st.data())
def test_a_flipped_bit_is_never_taken_for_a_frame(frame, data):
    wire = bytearray(encode(frame))
    wire[data.draw(st.integers(0, len(wire) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert set(Parser().feed(bytes(wire) + bytes(LONGEST_BYTES))) == {None}
