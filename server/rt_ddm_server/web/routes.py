"""The routes beside the page: status, stop and downloads."""

import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tornado.ioloop import IOLoop
from tornado.web import HTTPError, RequestHandler

from rt_ddm import Result
from rt_ddm.results.export import csv_bytes, tables
from rt_ddm_dashboards import wording
from rt_ddm_server.live.session import Session

_TYPES = {".nc": "application/x-netcdf", ".html": "text/html", ".csv": "text/csv"}


class Refusal(RequestHandler):
    def initialize(self, reason: str) -> None:
        self._why = reason

    def prepare(self) -> None:
        self.set_status(403)
        self.finish({"error": self._why})


class _Route(RequestHandler):
    def initialize(self, session: Session) -> None:
        self.session = session
        self.set_header("Cache-Control", "no-store")


class Status(_Route):
    def get(self) -> None:
        view = self.session.view()
        acquisition = {
            "state": wording.live_state(view),
            "frames_per_second": view.frames_per_second,
            "backlog": view.backlog,
        }
        self.finish({**view.result.summary(), "acquisition": acquisition})


class Stop(_Route):
    def post(self) -> None:
        self.session.stop()
        self.finish({"stopping": True})


class Download(_Route):
    async def get(self, name: str) -> None:
        view = self.session.view()
        content = await IOLoop.current().run_in_executor(None, _content, view.result, name)
        path = Path(name)
        saved_as = view.output.stem + (f"-{name}" if path.suffix == ".csv" else path.suffix)
        self.set_header("Content-Type", _TYPES[path.suffix])
        self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(saved_as)}")
        await self.finish(content)


def _content(result: Result, name: str) -> bytes:
    if name == "result.nc":
        with tempfile.TemporaryDirectory() as folder:
            result.save(Path(folder, name))
            return Path(folder, name).read_bytes()
    if name == "report.html":
        from rt_ddm_dashboards.report import report_html

        return report_html(result).encode()
    if not (table := tables(result).get(name.removesuffix(".csv"))):
        raise HTTPError(404)
    return csv_bytes(table)


def routes(session: Session) -> list[Any]:
    patterns = (("/api/status", Status), ("/api/stop", Stop), (r"/download/(\w+\.(?:nc|html|csv))", Download))
    return [(pattern, handler, {"session": session}) for pattern, handler in patterns]
