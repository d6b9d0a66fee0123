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
from typing import Any

import psutil
from playwright.sync_api import Page, sync_playwright


@dataclass(frozen=True)
class Live:
    process: psutil.Process
    address: str

    def status(self) -> dict[str, Any]:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.address}api/status") as reply:
            return json.load(reply)

    def megabytes(self) -> float:
        return self.process.memory_info().rss / 1e6


@contextmanager
def live(*arguments: str) -> Iterator[Live]:
    command = [sys.executable, "-m", "rt_ddm_server", "live", *arguments, "--no-stop", "--no-browser", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=folder) as process,
    ):
        assert process.stderr
        address = next(match[0] for line in process.stderr if (match := re.search(r"http://\S+", line)))
        reader = threading.Thread(target=process.stderr.read)
        reader.start()
        try:
            yield Live(psutil.Process(process.pid), address)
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
