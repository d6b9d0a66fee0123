"""The peak memory of `rt-ddm analyze` on a 5 GB TIFF. It needs that much room in the temporary folder."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import tifffile

from on_any_commit import played
from speed import film

FRAMES = 9600


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.tif")
        tifffile.imwrite(path, played(film(512), FRAMES), shape=(FRAMES, 512, 512), dtype="uint16", bigtiff=True)
        command = [
            sys.executable,
            "-m",
            "rt_ddm_server",
            "analyze",
            path,
            "--json",
            "--output",
            path.with_suffix(".nc"),
        ]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.PIPE) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
            frames = json.load(process.stdout)["frames"]["analyzed"]
        size, seconds = path.stat().st_size / 1e9, time.perf_counter() - start
        print(f"{size:.1f} GB, {frames} frames, {seconds:.0f} s, peak memory {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
