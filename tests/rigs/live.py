"""A live run in this process, from a camera that the test controls."""

from pathlib import Path

from rigs.checks import wait_for
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.options.settings import Settings
from rt_ddm.sources import Source
from rt_ddm_server.live.plan import Plan
from rt_ddm_server.live.session import Session


class Camera(Source):
    """Cannot wait. `before` is called ahead of each frame."""

    can_wait = False

    def __init__(self, movie, before=lambda number: None):
        super().__init__()
        self.metadata, self._movie, self._before, self.released = Metadata("camera"), movie, before, []
        self._resources.callback(self.released.append, True)

    def frames(self):
        for number, pixels in enumerate(self._movie):
            self._before(number)
            yield Frame(pixels, number)


def run(source, **plan):
    session = Session(
        Plan(lambda: source, Settings(precision=0.05), Path("run.nc"), stops=False, **plan), lambda _: None
    )
    session.start()
    wait_for(lambda: not session.view().active)
    session.close()
    return session


def slowed(monkeypatch, owner, name, wait):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: (wait(), original(*arguments))[1])
