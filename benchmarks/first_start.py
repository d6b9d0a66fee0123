"""How soon `rt-ddm demo` shows frames and an MSD in a browser, with nothing compiled, and on the next start."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time

from watched import browser

HAS_DATA = """([name, column]) => window.Bokeh?.documents[0]?.get_model_by_name(name)?.data[column].length > 0"""
SHOWN = {"frames": ["preview", "image"], "the MSD": ["Mean squared displacement: points", "y"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", help="save the page here, as it looks with its first frames")
    options = parser.parse_args()
    command = [sys.executable, "-m", "rt_ddm_server", "demo", "--no-browser", "--port", "0"]
    with tempfile.TemporaryDirectory() as folder, browser() as page:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/compiled"}
        for start in ("First", "Second"):
            started = time.perf_counter()
            with subprocess.Popen(
                command, env=environment, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            ) as demo:
                assert demo.stderr
                try:
                    page.goto(next(match[0] for line in demo.stderr if (match := re.search(r"http://\S+", line))))
                    for what, model in SHOWN.items():
                        page.wait_for_function(HAS_DATA, arg=model, polling=100)
                        print(f"{start} start: {what} after {time.perf_counter() - started:.1f} s.", flush=True)
                        if options.picture and (start, what) == ("First", "frames"):
                            page.screenshot(path=options.picture)
                finally:
                    demo.kill()


if __name__ == "__main__":
    main()
