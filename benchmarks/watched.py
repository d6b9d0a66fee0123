"""What the live benchmarks share: rt-ddm as a process, and a Chromium that looks at its page."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Page, sync_playwright

PAUSE_WATCH = Path(__file__).absolute().with_name("pause_watch.py")


@dataclass(frozen=True)
class Live:
    process: psutil.Process
    address: str
    folder: Path

    def status(self) -> dict[str, Any]:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.address}api/status") as reply:
            return json.load(reply)

    def longest_pause(self, since: float) -> float:
        """In ms, for which a thread of the program could not run, from this `time.time` on."""
        pauses = (map(float, line.split()) for line in (self.folder / "pauses.txt").read_text().splitlines())
        return 1e3 * max((length for at, length in pauses if at >= since), default=0.0)

    def megabytes(self) -> float:
        return self.process.memory_info().rss / 1e6


@contextmanager
def live(*arguments: str) -> Iterator[Live]:
    command = [sys.executable, str(PAUSE_WATCH), "live", *arguments, "--no-stop", "--no-browser", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=folder) as process,
    ):
        assert process.stderr
        address = next(match[0] for line in process.stderr if (match := re.search(r"http://\S+", line)))
        reader = threading.Thread(target=process.stderr.read)
        reader.start()
        try:
            yield Live(psutil.Process(process.pid), address, Path(folder))
        finally:
            process.terminate()
            reader.join()


@contextmanager
def browser() -> Iterator[Page]:
    with sync_playwright() as playwright:
        program, flags = shutil.which("chromium"), ["--disable-background-networking"]
        page = playwright.chromium.launch(executable_path=program, args=flags).new_page()
        page.set_default_timeout(120_000)
        yield page


def show(page: Page, address: str) -> None:
    page.goto(address)
    page.locator("#state").wait_for()
