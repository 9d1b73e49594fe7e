import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci.errors import FaultError
from bci.sensing.ring import RingBuffer


def write(ring, count):
    index = np.arange(ring.count, ring.count + count, dtype=float)
    ring.write(index, np.c_[index, -index])


@given(st.lists(st.integers(0, 16)))
def test_a_reader_gets_every_sample_once(sizes):
    ring, read = RingBuffer(16, 2), []
    for size in sizes:
        write(ring, size)
        times_s, samples = ring.since(len(read))
        assert (samples == np.c_[times_s, -times_s]).all()
        read += times_s.tolist()
    assert read == list(range(sum(sizes)))
    assert ring.latest(5)[0].tolist() == read[-5:]


def test_a_reader_that_fell_behind_is_told():
    ring = RingBuffer(16, 2)
    write(ring, 40)
    assert ring.latest(99)[0].tolist() == list(range(24, 40))
    with pytest.raises(FaultError, match="24 samples were lost"):
        ring.since(0)
