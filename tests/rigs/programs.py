"""rt-ddm as a process of its own."""

import http.client
import json
import re
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from rigs.checks import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def free_address():
    return f"tcp://127.0.0.1:{free_port()}"


def request(address, path, method="GET", body=None, **headers):
    """Returns the status and the body."""
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request(
            method, path, body, headers={name.replace("_", "-"): value for name, value in headers.items()}
        )
        response = connection.getresponse()
        return response.status, response.read()


class Program:
    def __init__(self, *arguments, module="rt_ddm_server", **options):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [sys.executable, "-m", module, *map(str, arguments)]
            self.process = subprocess.Popen(command, stdout=out, stderr=err, **options)

    @property
    def output(self):
        return self._out.read_text()

    @property
    def messages(self):
        return self._err.read_text()

    def says(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.messages)
            assert match or not ended, self.messages
            return match

        return wait_for(found)[0]

    @property
    def address(self):
        return self.says(r"http://\S+(?=\s)")

    def status(self):
        return json.loads(request(self.address, "/api/status")[1])

    def interrupt(self):
        """Presses Ctrl-C. Windows has that only for a process with a console, so there the run is asked to stop."""
        if sys.platform == "win32":
            assert request(self.address, "/api/stop", "POST")[0] == 200
        else:
            self.process.send_signal(signal.SIGINT)

    def finish(self, status=0):
        """Returns the summary, if the command printed one."""
        assert self.process.wait(120) == status, self.messages
        assert not re.search("Traceback|unexpected fault", self.messages), self.messages
        return json.loads(self.output) if self.output.startswith(("{", "[")) else None

    def close(self):
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()
