"""The app's source and its fields, which all viewers share."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec

from rt_ddm import InputError
from rt_ddm.options.settings import Settings
from rt_ddm.sources import Source, SourceOptions
from rt_ddm.sources.cameras.producers import find_producers, list_cameras
from rt_ddm_dashboards.app_view import SetUpView
from rt_ddm_dashboards.fields import SOURCE_KINDS
from rt_ddm_server.app import form
from rt_ddm_server.app.feed import Feed
from rt_ddm_server.app.source_choice import CAMERA, Access, SourceChoice
from rt_ddm_server.app.suitability import Suitability

SILENCE = 2.0  # s without a frame, before the page says so
# These belong to one source, and would be wrong for the next.
_OF_ONE_SOURCE = ("fps", "exposure", "gain", "roi")


class SetUp:
    """Any thread may call `view`. The app's own thread does the rest."""

    def __init__(self, defaults: dict[str, str], access: Access, is_ready: Callable[[], bool]) -> None:
        self.fields, self.access = dict(defaults), access
        self.choice = SourceChoice("simulator", SOURCE_KINDS["simulator"].example)
        self.feed: Feed | None = None
        self._defaults, self._suitability = defaults, Suitability(is_ready)
        self._cameras: dict[str, str] = {}
        self._applied: SourceOptions | None = None
        self._remarks: list[str] = []

    def view(self) -> SetUpView:
        feed, kinds = self.feed, {key: kind.label for key, kind in SOURCE_KINDS.items()}
        view = SetUpView(self._cameras | kinds, self.choice.kind, self.choice.address, dict(self.fields), self._remarks)
        if not feed:
            return view
        source, silent = feed.source, time.perf_counter() - feed.last_arrival
        is_silent = silent > SILENCE and not feed.is_paused
        waiting = f"No frame has come for a while. {source.trouble or 'Check the camera or the sender.'}"
        known = {"pixel_size": source.metadata.pixel_size, "exposure": source.metadata.exposure}
        known["fps"] = source.metadata.frame_interval and 1 / source.metadata.frame_interval
        return replace(
            view,
            remarks=[*self._remarks, *source.notes[-3:], *filter(None, [feed.failure or waiting * is_silent])],
            frame=feed.latest,
            stated_optics=source.metadata.optics,
            stored=known | source.adjustable,
            fixed=[name for name in ("fps", "exposure", "gain") if name not in source.adjustable]
            if self.choice.is_camera
            else ["gain"],
            advice=None if feed.failure or is_silent else self._suitability.advice,
        )

    def find_cameras(self) -> None:
        """A producer can be loaded only once at a time, so an open camera is released first."""
        if self.choice.kind.startswith(CAMERA):
            self.close()
        producers = find_producers(self.access.producers)
        if producers and not find_spec("harvesters"):
            self._remarks = [
                'GenICam cameras need the "camera" extra. In the rt-ddm folder, run: pip install ".[camera]"'
            ]
        elif producers:
            found, self._remarks = list_cameras(producers)
            self._cameras = {
                CAMERA + one["serial_number"]: "Camera {vendor} {model} {serial_number}".format(**one) for one in found
            }

    def choose_first(self) -> None:
        if self._cameras:
            self.choice = SourceChoice(next(iter(self._cameras)))
        elif self.access.configurations:
            self.choice = SourceChoice("micromanager", str(self.access.configurations[0]))

    def choose(self, choice: SourceChoice) -> None:
        if choice != self.choice:
            self.fields |= {name: self._defaults[name] for name in _OF_ONE_SOURCE}
        self.choice = choice

    def connect(self) -> None:
        self.close()
        choice, options = self.choice, form.source_options_from(self.fields)
        self._start_over()
        self.feed, self._applied = Feed(lambda: choice.open(options, self.access), self._suitability.watch), options

    def apply_fields(self) -> None:
        """Set the camera to them. If it refuses, it goes on as it was."""
        options, before, feed = form.source_options_from(self.fields), self._applied, self.feed
        if feed and not feed.failure and options == before:
            self._start_over()
        elif feed and not feed.failure and feed.source.stays_open:
            feed.adjust(options)
            self._applied = options
            self._start_over()
        else:
            try:
                self.connect()
            except InputError:
                if choice := before and self.choice:
                    with suppress(InputError):
                        self.feed = Feed(lambda: choice.open(before or options, self.access), self._suitability.watch)
                raise

    def opener(self, seed: int) -> Callable[[], Source]:
        """For one sample."""
        choice, options = self.choice, form.source_options_from(self.fields)
        if choice.is_replayed:
            return lambda: choice.open(options, self.access, seed)
        if not self.feed or self.feed.failure or options != self._applied:
            self.apply_fields()
        feed = self.feed
        assert feed
        return feed.lend

    def close(self) -> None:
        feed, self.feed = self.feed, None
        if feed:
            feed.close()
        self._suitability.wait()

    def _start_over(self) -> None:
        with suppress(InputError):
            settings = Settings().with_options(**{name: self.fields[name] or None for name in ("roi", "fps")})
            self._suitability.start_over(settings.roi, settings.frame_interval)
