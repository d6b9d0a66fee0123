"""A frame is copied once, into the ring buffer, and stays there until the back end is done with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rt_ddm
from rigs.live import run
from rt_ddm.backends.plain.memory import Memory
from rt_ddm.data.frames import Frame
from rt_ddm.live import ring
from rt_ddm.sources.arrays import ArraySource


@pytest.mark.parametrize("ring_frames", [8, 37, 1000])
def test_the_back_end_reads_the_frames_where_the_ring_put_them(monkeypatch, beads, ring_frames):
    frames = beads[:300, :64, :64]
    expected = rt_ddm.analyze(frames).dataset["structure_function"]
    arrays, uploads, allocate = [], [], Memory.staging_array
    monkeypatch.setattr(ring, "RING_BYTES", ring_frames * frames[0].nbytes)
    monkeypatch.setattr(Memory, "staging_array", lambda *given: arrays.append(allocate(*given)) or arrays[-1])
    monkeypatch.setattr(Memory, "upload", lambda memory, batch: uploads.append(batch) or batch)
    found = run(ArraySource(frames)).view().result.dataset["structure_function"]
    np.testing.assert_array_equal(found, expected)
    assert len(arrays) == 1 and all(np.shares_memory(batch, arrays[0]) for batch in uploads)
    assert sum(map(len, uploads)) == len(frames)


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30), st.integers(0, 4)), max_size=30))
def test_no_frame_is_overwritten_while_it_is_in_use(turns):
    buffer, held, number, accounted = ring.RingBuffer(), [], 0, 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ring, "RING_BYTES", 22 * 4)
        for written, read, keeping in [*turns, (0, 30, 0), (1, 1, 0)]:
            for _ in range(written):
                buffer.put(Frame(np.full((1, 1), number, np.float32), number), wait=False)
                number += 1
            while read and (taken := buffer.take(0)):
                held.append(taken[0])
                accounted += 1 + taken[0].lost_before
                read -= 1
            assert all(frame.pixels[0, 0] == frame.number for frame in held)
            held = held[len(held) - min(keeping, len(held)) :]
            buffer.release(keeping=len(held))
    assert accounted == number


def test_a_ring_that_is_emptied_in_time_touches_little_of_its_memory():
    buffer, rows = ring.RingBuffer(), set()
    for _ in range(2000):
        buffer.put(Frame(np.zeros((16, 16), np.uint8)), wait=False)
        _, slot = buffer.take(0)
        rows.add(slot.row)
        buffer.release()
    assert len(rows) <= len(slot.array) / 16
