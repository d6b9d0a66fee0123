"""Runs rt-ddm with one more thread, which wakes as often as a camera's does, and lists its long waits in pauses.txt."""

import threading
import time
from pathlib import Path

from rt_ddm_server.cli import main

NAP, LISTED = 2e-3, 5e-3  # s


def watch() -> None:
    with Path("pauses.txt").open("w", buffering=1) as listing:
        while True:
            start = time.perf_counter()
            time.sleep(NAP)
            if (pause := time.perf_counter() - start - NAP) > LISTED:
                print(time.time() - pause, pause, file=listing)


if __name__ == "__main__":
    threading.Thread(target=watch, daemon=True).start()
    main()
