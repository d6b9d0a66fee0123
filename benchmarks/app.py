"""The app's first start, with nothing compiled, and its memory over many samples with a browser open."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from urllib.error import URLError
from urllib.request import Request, urlopen

import psutil

from watched import browser


def answers(address: str, body: bytes | None = None) -> bool:
    try:
        urlopen(Request(address, body)).close()
    except URLError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--port", type=int, default=5017)
    options = parser.parse_args()
    address = f"http://127.0.0.1:{options.port}"
    with tempfile.TemporaryDirectory() as folder, browser() as page:
        command = [sys.executable, "-m", "rt_ddm_server", "app", "--output", f"{folder}/day", "--no-browser"]
        command += ["--port", str(options.port), "--max-frames", "60"]
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/compiled", "GENICAM_GENTL64_PATH": ""}
        started = time.perf_counter()
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as app:
            try:
                while not answers(f"{address}/api/status"):
                    time.sleep(0.02)
                page.goto(address)
                page.get_by_role("button", name="Start").wait_for()
                print(f"The page is up after {time.perf_counter() - started:.1f} s.", flush=True)
                sizes = []
                for number in range(1, options.samples + 1):
                    while not answers(f"{address}/api/start", json.dumps({"name": f"Sample {number}"}).encode()):
                        time.sleep(0.2)
                    if number % max(options.samples // 5, 1) == 0:
                        sizes.append(f"{psutil.Process(app.pid).memory_info().rss / 1e6:.0f}")
                print(f"MB after each fifth of {options.samples} samples: {', '.join(sizes)}")
            finally:
                app.terminate()


if __name__ == "__main__":
    main()
