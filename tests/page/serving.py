"""Starts `fenicseuclid serve` as a user would, and talks to it."""

import http.client
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit


@dataclass
class Server:
    folder: Path
    address: str
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return self.address.partition("token=")[2]

    def request(self, path, method="GET", body=None, **headers):
        """The status, the body and the headers. The path goes as it is written."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def api(self, path, method="GET", **body):
        return json.loads(self.request(f"/{self.token}/api/{path}", method, json.dumps(body) if body else None)[1])

    def settled(self, path):
        while (answer := self.api(path)).get("state") == "running":
            pass
        return answer

    def descendants(self):
        """The processes of its jobs, which are the children of its children."""

        def children(pid):
            return [
                int(each) for task in Path(f"/proc/{pid}/task").glob("*/children") for each in task.read_text().split()
            ]

        return [job for child in children(self.process.pid) for job in children(child)]


@contextmanager
def served(folder, *options):
    command = [sys.executable, "-m", "fenicseuclid", "serve", str(folder), "--no-browser", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(folder, process.stdout.readline().strip(), process)
        finally:
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
