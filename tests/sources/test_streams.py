import json
import re
import threading
import tracemalloc
from contextlib import ExitStack
from io import BytesIO
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from rigs.programs import free_address
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.stream import wire

IMAGE = np.arange(20 * 30, dtype=np.uint16).reshape(20, 30)
ARRAY = {"htype": "array-1.0", "type": "uint16", "shape": [20, 30], "frame": 7, "timeStamp": 1.5}


def message(header, payload=IMAGE):
    return [json.dumps(header).encode(), bytes(payload)]


def received_while(send, source):
    """The first frame that arrives, with `send` called over and over."""
    for _, frame in zip(range(300), source.frames(), strict=False):
        if frame:
            return frame
        send()
    raise AssertionError("no frame came")


@pytest.fixture
def sockets():
    with ExitStack() as resources:
        context = resources.enter_context(zmq.Context())
        context.setsockopt(zmq.LINGER, 0)
        yield lambda kind: resources.enter_context(context.socket(kind))


@pytest.mark.parametrize(
    "parts",
    [
        message(ARRAY),
        message(ARRAY | {"endianness": "big"}, IMAGE.astype(">u2")),
        message(ARRAY | {"htype": ["chunk-1.0"], "shape": [30, 20]}),
        message({"msg": "camera", "dtype": ">u2", "shape": [20, 30]}, IMAGE.astype(">u2")),
        message({"dtype": "float32", "shape": [20, 30]}, IMAGE.astype("f4")),
        wire.encode(Frame(IMAGE.astype(">i4")), Metadata(), waits=False),
    ],
)
def test_every_header_is_understood(parts):
    np.testing.assert_array_equal(wire.decode(parts).frame.pixels, IMAGE)


def test_jpeg_is_decoded_and_marked_lossy():
    Image.fromarray((IMAGE // 3).astype(np.uint8)).save(picture := BytesIO(), "JPEG", quality=95)
    found = wire.decode(message({"msg": "camera"}, picture.getvalue()))
    np.testing.assert_allclose(found.frame.pixels, IMAGE // 3, atol=4)
    assert found.about == {"lossy_codec": "JPEG"}


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-5, 10**30)
    | st.floats()
    | st.sampled_from(["uint8", "O", "<f8", "V99999999", "big", ""]),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=6,
)
KEYS = st.sampled_from([*ARRAY, "dtype", "encoding", "endianness", "pixel_size_um", "lossy_codec", "waits"])
HEADERS = st.dictionaries(KEYS, JSON).map(lambda changes: json.dumps(ARRAY | changes).encode())


@settings(max_examples=500)
@given(HEADERS | st.binary() | st.just(b"[" * 60_000), st.just(IMAGE.tobytes()) | st.binary())
def test_no_header_crashes_the_parser_or_makes_it_allocate(header, payload):
    tracemalloc.start()
    try:
        assert wire.decode([header, payload]).frame.pixels.nbytes == len(payload)
    except wire.BadMessage:
        pass
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize("bind", [False, True])
@pytest.mark.parametrize(("kind", "peer"), [("sub", zmq.PUB), ("pull", zmq.PUSH), ("rep", zmq.REQ)])
def test_each_socket_connecting_or_binding(sockets, kind, peer, bind):
    address, sender = free_address(), sockets(peer)
    (sender.connect if bind else sender.bind)(address)
    with open_source(address, SourceOptions(socket=kind, bind=bind)) as source:
        frame = received_while(lambda: sender.poll(0, zmq.POLLOUT) and sender.send_multipart(message(ARRAY)), source)
        assert (frame.number, frame.timestamp) == (7, 1.5)
        assert peer != zmq.REQ or sender.recv() == b"OK"


def test_a_restarted_publisher_and_an_oversized_message_are_survived(sockets, monkeypatch):
    monkeypatch.setattr(wire, "MAX_MESSAGE", 10_000)
    address = free_address()
    with open_source(address, SourceOptions()) as source:
        with zmq.Context() as context, context.socket(zmq.PUB) as first:
            first.bind(address)
            assert received_while(lambda: first.send_multipart(message(ARRAY)), source).number == 7
        second = sockets(zmq.PUB)
        second.bind(address)
        for number in (8, 9):
            parts = message(ARRAY | {"frame": number})
            while received_while(lambda parts=parts: second.send_multipart(parts), source).number != number:
                pass
            second.send_multipart(message(ARRAY, bytes(50_000)))


@pytest.mark.parametrize("replies", [True, False])
def test_the_real_imagezmq_sender(replies):
    imagezmq, address, done = pytest.importorskip("imagezmq"), free_address(), threading.Event()

    def send():
        with imagezmq.ImageSender(address, REQ_REP=replies) as sender:
            sender.zmq_socket.setsockopt(zmq.LINGER, 0)
            sender.send_image("camera", IMAGE)
            while not replies and not done.wait(0.05):
                sender.send_image("camera", IMAGE)

    thread = threading.Thread(target=send)
    with open_source(address, SourceOptions(socket="rep" if replies else "sub", bind=replies)) as source:
        thread.start()
        try:
            np.testing.assert_array_equal(received_while(lambda: None, source).pixels, IMAGE)
        finally:
            done.set()
            thread.join()


def test_adzmqs_unescaped_attributes_do_not_cost_the_frame():
    header = b'{"htype":["chunk-1.0"], "type":"uint8", "shape":[3,2], "frame":7, "ndattr":{"Path":"C:\\my "data""}}'
    frame = wire.decode([header, bytes(6)]).frame
    assert (frame.pixels.shape, frame.number) == ((2, 3), 7)


def test_the_manuals_sender_loses_no_frame():
    page = (Path(__file__).parents[2] / "docs/sources/zeromq.md").read_text(encoding="utf-8")
    address, code = free_address(), re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    with open_source(address, SourceOptions()) as source:
        sender = threading.Thread(target=exec, args=(code.replace("tcp://127.0.0.1:5555", address), {}))
        sender.start()
        numbers = [frame.number for frame in islice(source.frames(), 200) if frame]
        sender.join()
    assert numbers == list(range(100))
