"""Streams 512 x 512 uint16 over loopback into a live run, with its refits and a browser attached.

The sender is a PUB socket that never waits, so a receiver that falls behind loses frames.
"""

import argparse
import json
import time

import zmq

from on_any_commit import played
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.sources.stream import wire
from speed import film
from watched import browser, live, show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fps", type=float, default=300)
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    frames, count = film(512), round(options.fps * options.seconds)
    header = json.loads(wire.encode(Frame(frames[0]), Metadata("", 0.2, 1 / options.fps), waits=False)[0])
    with zmq.Context() as context, context.socket(zmq.XPUB) as sender:
        sender.setsockopt(zmq.SNDHWM, 128)
        port = sender.bind_to_random_port("tcp://127.0.0.1")
        with live(f"tcp://127.0.0.1:{port}") as run, browser() as page:
            sender.recv()
            show(page, run.address)
            start, began, memory = time.monotonic(), time.time(), []
            for number, frame in enumerate(played(frames, count)):
                time.sleep(max(start + number / options.fps - time.monotonic(), 0))
                sender.send_multipart([json.dumps(header | {"frame": number}).encode(), frame.data], copy=False)
                if (number + 1) % (count // 10) == 0:
                    memory.append(f"{run.megabytes():.0f}")
            seconds, pause = time.monotonic() - start, run.longest_pause(began)
            sender.send_multipart([json.dumps(wire.END).encode(), b""])
            page.locator("#state", has_text="Ended").wait_for()
            print(f"Sent {count} frames in {seconds:.1f} s. Frames: {run.status()['frames']}.")
            print(f"The longest pause of a thread was {pause:.0f} ms.")
            print(f"MB after each tenth of the run: {', '.join(memory)}")


if __name__ == "__main__":
    main()
