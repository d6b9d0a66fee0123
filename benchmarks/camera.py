"""Frames lost from the simulated camera that comes with the genicam package, with the page open."""

import argparse
import time
from importlib.resources import files

from watched import browser, live, show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fps", default="100")
    parser.add_argument("--frames", default="3000")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    camera = ("genicam:0", "--cti", str(files("genicam") / "viky.cti"), "--fps", options.fps)
    for _ in range(options.runs):
        with browser() as page, live(*camera, "--max-frames", options.frames) as run:
            show(page, run.address)
            while not run.status()["frames"]["analyzed"]:
                time.sleep(0.05)
            began = time.time()
            page.locator("#state", has_text="Ended").wait_for()
            print(f"Frames: {run.status()['frames']}. Longest pause: {run.longest_pause(began):.0f} ms.", flush=True)


if __name__ == "__main__":
    main()
