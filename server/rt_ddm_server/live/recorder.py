"""Writes the analysed frames to disk on a thread of its own."""

import queue
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.sources.files.recording import RecordingWriter

QUEUE = 32  # frames


class Recorder:
    """A disk that is too slow holds up the analysis, so the ring buffer drops and counts frames for both.

    The recording then holds exactly the frames that were analysed, and replays to the same numbers.
    """

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        self._path, self._say = path, say
        self._queue: queue.Queue[tuple[Frame, Metadata] | None] = queue.Queue(QUEUE)
        self._failed = False
        self._thread = threading.Thread(target=self._write_all, name="recorder", daemon=True)
        self._thread.start()

    def add(self, frame: Frame, metadata: Metadata) -> None:
        if not self._failed:
            self._queue.put((replace(frame, pixels=frame.pixels.copy()), metadata))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _write_all(self) -> None:
        written, item = 0, self._queue.get()
        try:
            if item:  # A run without frames leaves no file.
                with closing(RecordingWriter(self._path)) as writer:
                    while item:
                        writer.write(*item)
                        written, item = written + 1, self._queue.get()
        except Exception as error:  # A full disk shows as more than one kind of error, and none may end the run.
            self._failed = True
            self._say(
                f"Recording stopped after {written} frames: {self._path} cannot be written ({error}). "
                "The disk may be full. Those frames are safe, and the analysis goes on."
            )
            while item:
                item = self._queue.get()
