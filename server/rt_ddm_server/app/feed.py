"""Keeps a source open between samples. It shows frames for focusing, and lends them to each measurement."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext
from dataclasses import replace

import numpy as np

from rt_ddm import InputError
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame
from rt_ddm.intake.preprocessing import as_image
from rt_ddm.live.pacing import paced
from rt_ddm.options.settings import Settings
from rt_ddm.sources import Source, SourceOptions
from rt_ddm.sources.base import HEARTBEAT

PREVIEW_INTERVAL = 0.2  # s
MAX_PREVIEW_PACE = 0.2  # s between a recording's frames, so that a time lapse moves too
_END = Frame(np.zeros(0))  # stands between the end of a source and its next start

_log = logging.getLogger(__name__)


class Feed:
    """One thread at a time takes frames: its own, or the one that has borrowed them."""

    def __init__(
        self, open_source: Callable[[], Source], watch: Callable[[Frame, Source], None], source: Source | None = None
    ) -> None:
        """`source` is one that is open already."""
        self.latest: Pixels | None = None
        self.last_arrival = time.perf_counter()
        self.failure = ""  # why it has ended
        self.is_paused = False
        self._open_source, self._watch = open_source, watch
        self.source = source or open_source()
        self._frames = self._endless_frames()
        self._turn, self._is_wanted, self._closing = threading.Lock(), False, threading.Event()
        self._thread = threading.Thread(target=self._show, name="preview", daemon=True)
        self._thread.start()

    def lend(self) -> Source:
        if self.failure:
            raise InputError(self.failure)
        return _Borrowed(self)

    def adjust(self, options: SourceOptions) -> None:
        """For a source that stays open."""
        self._is_wanted = True
        with self._turn:
            self._is_wanted = False
            self._frames.close()
            self._frames = self._endless_frames()
            self.source.adjust(options)

    def close(self, *, keeps_source: bool = False) -> None:
        self._closing.set()
        self._thread.join()
        self.failure = "The source has been changed since. Start a new sample."
        try:
            with self._turn, nullcontext() if keeps_source else closing(self.source):
                self._frames.close()
        except Exception:  # A camera that is gone cannot be stopped.
            _log.warning("The source did not close", exc_info=True)

    def borrowed_frames(self) -> Generator[Frame | None, None, None]:
        self._is_wanted = True
        with self._turn:
            self._is_wanted = False
            for frame in self._frames:
                if frame is _END:
                    return
                yield frame
        if self.failure:
            raise InputError(self.failure)

    def _show(self) -> None:
        while not (self._closing.is_set() or self.failure):
            if self._is_wanted or self.is_paused:
                self._closing.wait(HEARTBEAT / 10)
                continue
            with self._turn:
                if (frame := next(self._frames, None)) and frame is not _END:
                    try:
                        self._watch(frame, self.source)
                    except Exception as error:
                        self._fail(error)

    def _endless_frames(self) -> Generator[Frame | None, None, None]:
        """A recording starts again at its end, and a stream waits for its next sender."""
        shown = 0.0
        try:
            while True:
                speed = max((self.source.metadata.frame_interval or 0) / MAX_PREVIEW_PACE, 1)
                stand_in = Settings(frame_interval=None if self.source.metadata.frame_interval else 0.02)
                with closing(paced(self.source, stand_in, speed, follows_stamps=False)) as frames:
                    for frame in frames:
                        if frame:
                            self.last_arrival = time.perf_counter()
                        if frame and self.last_arrival - shown > PREVIEW_INTERVAL:
                            self.latest, shown = as_image(frame.pixels).copy(), self.last_arrival
                        yield frame
                yield _END
                self.source.close()
                self._closing.wait(HEARTBEAT)
                self.source = self._open_source()
        except Exception as error:  # Whatever a driver raises, the app lives on.
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        _log.error("The source failed", exc_info=error)
        cause = str(error) if isinstance(error, InputError) else f"The source failed: {error}. Check it."
        self.failure = f"{cause} Then press Connect in Set-up."


class _Borrowed(Source):
    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed, self._unreadable = feed, feed.source.metadata.unreadable
        self._follow()

    def frames(self) -> Iterator[Frame | None]:
        with closing(self._feed.borrowed_frames()) as frames:
            for frame in frames:
                self._follow()
                yield frame

    def _follow(self) -> None:
        source = self._feed.source
        self.can_wait, self.trouble = source.can_wait, source.trouble
        self.metadata = replace(source.metadata, unreadable=source.metadata.unreadable - self._unreadable)
