import gzip
import logging
import struct
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st

from bci.errors import InputError
from bci.formats import limits
from bci.formats.read import read_recording
from bci.formats.summary import summarize_file
from bci.formats.xdf import read_xdf
from bci.formats.xdf.format import BOUNDARY, MAGIC, Tag, chunk, varint
from bci.formats.xdf.writer import XdfWriter
from bci.settings import Settings

STORED = Path(__file__).parents[3] / "stored" / "signals-v1.xdf"
ID = struct.pack("<I", 1)


def header(format="float32", count=1, desc="", stream_id=1):
    xml = (
        f"<info><name>Amp</name><type>EEG</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>10</nominal_srate><channel_format>{format}</channel_format>"
        f"<desc>{desc}</desc></info>"
    )
    return chunk(Tag.STREAM_HEADER, struct.pack("<I", stream_id) + xml.encode("cp1252"))


def samples(*times_s, count=None):
    body = b"".join(struct.pack("<Bdf", 8, time_s, time_s) for time_s in times_s)
    return chunk(Tag.SAMPLES, ID + varint(count or len(times_s)) + body)


def offset(time_s, offset_s):
    return chunk(Tag.CLOCK_OFFSET, ID + struct.pack("<dd", time_s, offset_s))


@pytest.fixture(scope="module")
def read_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("bytes") / "file.xdf"

    def read(content, reader=read_xdf):
        path.unlink(missing_ok=True)  # far quicker than overwriting
        path.write_bytes(content)
        return reader(path)

    return read


def test_what_we_write_comes_back_bit_for_bit_here_and_in_pyxdf(tmp_path, caplog):
    path = tmp_path / "new" / "run.xdf"
    values = np.random.default_rng(0).normal(size=(40_000, 2)).astype(np.float32)
    values[3] = np.nan, -np.inf
    times_s = 1e5 + np.arange(len(values)) / 500
    times_s[1000:] += 3
    texts = ["a,b", "", "µ<&>\n" * 100]
    with XdfWriter(path) as writer:
        eeg = writer.add_stream(
            "<A&B>\0", "EEG", ["C3", "]]>"], 500, "float32", desc={"note": "1 < 2\r\n"}
        )
        writer.write(eeg, times_s[:100], values[:100])
        markers = writer.add_stream("Markers", "Markers", ["marker"], 0, "string")
        writer.write(markers, times_s[:3], texts)
        writer.write(markers, [], [])
        writer.write(eeg, times_s[100:], values[100:])
    writer.close()

    file = read_xdf(path)
    first, second = file.streams
    assert file.warnings == ()
    assert (first.name, first.channels) == ("<A&B>\ufffd", ("C3", "]]>"))
    assert first.desc == {"note": "1 < 2\r\n"}
    assert first.samples.tobytes() == values.tobytes()
    assert first.times_s.tobytes() == times_s.tobytes()
    assert second.samples == texts

    with caplog.at_level(logging.WARNING):
        theirs, _ = pyxdf.load_xdf(path)
    assert not caplog.messages
    np.testing.assert_array_equal(theirs[0]["time_series"], values)
    np.testing.assert_array_equal(theirs[0]["time_stamps"], times_s)
    assert theirs[1]["time_series"] == [[text] for text in texts]
    assert theirs[0]["footer"]["info"]["sample_count"] == ["40000"]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "old.xdf").write_text("kept")
    with pytest.raises(InputError, match="never overwritten"):
        XdfWriter(tmp_path / "old.xdf")
    with pytest.raises(InputError, match="Cannot write"):
        XdfWriter(tmp_path / "old.xdf" / "below.xdf")
    assert (tmp_path / "old.xdf").read_text() == "kept"


def test_flushed_samples_can_be_read_before_the_file_is_closed(tmp_path):
    with XdfWriter(tmp_path / "run.xdf") as writer:
        writer.write(writer.add_stream("A", "EEG", ["Cz"], 1, "double64"), [1.0], [[0.1]])
        writer.flush()
        file = read_xdf(writer.path)
    assert file.streams[0].samples.tolist() == [[0.1]]
    assert "not closed" in file.warnings[0]


def test_a_full_disk_is_raised_and_the_file_still_closes(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    writer = XdfWriter(tmp_path / "run.xdf")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        writer.close()
    writer.close()


def test_the_stored_sample_opens():
    recording = read_recording(STORED)
    assert recording.eeg.channels == ("C3", "Cz")
    assert recording.eeg.samples[:2].tolist() == [[0, 10], [20, 30]]
    assert recording.sc.samples.tolist() == [[2.5], [2.75]]
    assert recording.markers == ((10.0, "pain", 4.0), (10.02, "end", 0.0))


def test_a_file_cut_at_any_byte_opens_to_its_last_whole_chunk(read_bytes):
    chunks = [MAGIC, header(), samples(1, 2), offset(1, 0), chunk(Tag.BOUNDARY, BOUNDARY)]
    chunks += [samples(*range(3, 25)), chunk(Tag.FOOTER, ID + b"<info/>")]
    whole, ends = b"".join(chunks), np.cumsum([len(part) for part in chunks])
    for size in range(len(whole)):
        file = read_bytes(whole[:size])
        count = 24 if size >= ends[5] else 2 if size >= ends[2] else 0
        assert [t for s in file.streams for t in s.times_s] == list(range(1, count + 1))
        assert file.warnings
    assert not read_bytes(whole).warnings


def _read_every_way(path):
    for read in (read_xdf, read_recording, lambda path: summarize_file(path, Settings())):
        with suppress(InputError):
            read(path)


@settings(max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 7), st.binary(max_size=40)), max_size=6), st.binary())
def test_arbitrary_bytes_open_or_are_refused(read_bytes, chunks, tail):
    framed = b"".join(varint(len(c) + 6) + struct.pack("<H", tag) + ID + c for tag, c in chunks)
    read_bytes(MAGIC + header() + samples(1) + framed + tail, _read_every_way)
    read_bytes(MAGIC + header("string") + framed + tail, _read_every_way)
    read_bytes(tail, _read_every_way)


@settings(max_examples=80)
@given(st.dictionaries(st.integers(0, 10**6), st.integers(0, 255), min_size=1, max_size=8))
def test_a_file_with_altered_bytes_opens_or_is_refused(read_bytes, changes):
    content = bytearray(STORED.read_bytes() + offset(10, 0.5) + offset(11, 0.5) + offset(1, 11))
    for at, value in changes.items():
        content[at * 7919 % len(content)] = value
    read_bytes(content, _read_every_way)


def test_reading_goes_on_after_damage(read_bytes):
    start = MAGIC + header() + samples(1)
    for damage in (
        b"\xff" * 50 + chunk(Tag.BOUNDARY, BOUNDARY),
        b"\x04" + struct.pack("<I", 10**6) + chunk(Tag.BOUNDARY, BOUNDARY),
        samples(2, count=2**60),
        samples(2).replace(b"\x01\x01\x08", b"\x01\x01\x07"),
        header(count="many", stream_id=2),
    ):
        file = read_bytes(start + damage + samples(3))
        assert file.streams[0].times_s.tolist() == [1, 3]
        assert "damaged" in " ".join(file.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"RIFF....", "not an XDF file"),
        (MAGIC + b"\x08" + struct.pack("<Q", 2**62) + b"\0" * 99, "length field"),
        (MAGIC + header() + samples(1, count=2**40), "length field"),
        (MAGIC + header(count=10**9), "limit is 4096"),
        (MAGIC + b"".join(header(count=3000, stream_id=i) for i in (1, 2)), "channels in all"),
        (MAGIC + header(desc="<a>" * 10**5 + "</a>" * 10**5), "32 levels"),
        (MAGIC + chunk(Tag.STREAM_HEADER, ID + b'<!DOCTYPE a [<!ENTITY b "c">]><a/>'), "damaged"),
        (gzip.compress(MAGIC + bytes(20 * limits.MB)), "100 times its size"),
    ],
    ids=["other", "length", "count", "channels", "total", "nesting", "entities", "gzip"],
)
def test_lies_and_bombs_are_refused_in_little_memory(read_bytes, monkeypatch, content, message):
    monkeypatch.setattr(limits, "GZIP_FREE_BYTES", limits.MB)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_bytes(content)
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.MB
    finally:
        tracemalloc.stop()


def test_a_compressed_file_opens_whole_or_cut(read_bytes):
    packed = gzip.compress(MAGIC + header() + b"".join(map(samples, range(2000))))
    assert len(read_bytes(packed).streams[0].times_s) == 2000
    cut = read_bytes(packed[: len(packed) // 2])
    assert 500 < len(cut.streams[0].times_s) < 1500
    assert "cut short" in cut.warnings[0]


def test_integer_samples_without_stamps_follow_at_the_nominal_rate(read_bytes):
    first = chunk(Tag.SAMPLES, ID + varint(2) + struct.pack("<BdhBh", 8, 5.0, -1, 0, 2))
    second = chunk(Tag.SAMPLES, ID + varint(2) + struct.pack("<BhBdh", 0, 3, 8, 9.0, 4))
    unit = "<channels><channel><unit>µV</unit></channel></channels>"  # not in UTF-8
    (stream,) = read_bytes(MAGIC + header("int16", desc=unit) + first + second).streams
    assert stream.times_s == pytest.approx([5.0, 5.1, 5.2, 9.0])
    assert stream.samples.tolist() == [[-1], [2], [3], [4]]


def test_a_clock_that_restarts_at_the_same_reading_is_followed(read_bytes):
    before = offset(0, 100) + samples(1, 2) + offset(5, 100) + samples(6)
    after = samples(1, 2) + offset(3, 120) + samples(4)
    (stream,) = read_bytes(MAGIC + header() + before + after).streams
    assert stream.times_s == pytest.approx([101, 102, 106, 121, 122, 124])


def test_real_files_agree_with_pyxdf(shared_data):
    paths = sorted(shared_data.glob("xdf/*/*.xdf"))
    assert paths
    for path in paths:
        theirs, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
        for ours, expected in zip(read_xdf(path).streams, theirs, strict=True):
            assert ours.name == expected["info"]["name"][0]
            np.testing.assert_array_equal(np.ravel(ours.samples), np.ravel(expected["time_series"]))
            np.testing.assert_allclose(ours.times_s, expected["time_stamps"], rtol=0, atol=5e-4)
