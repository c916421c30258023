"""Run `dimension serve` as a user does, and talk to it over HTTP."""

import http.client
import json
import signal
import subprocess
import sys
from urllib.parse import quote, urlsplit


class Served:
    def __init__(self, workspace, program=(sys.executable, "-m", "dimension"), environment=None):
        command = [*program, "serve", "--port", "0", "--no-browser", "--workspace", workspace]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, cwd=workspace.parent, env=environment
        )
        self.workspace, self.address = workspace, self.process.stdout.readline().strip()
        self.base, self.port, self.cookie = self.address.partition("/?")[0], urlsplit(self.address).port, ""
        self.entry = self.ask("GET", self.address.removeprefix(self.base))
        self.cookie = self.entry[1]["Set-Cookie"].partition(";")[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.communicate(timeout=60)

    def ask(self, method, path, body=None, **headers):
        """Return the status, the headers and the body."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        named = {name.replace("_", "-"): value for name, value in ({"Cookie": self.cookie} | headers).items()}
        try:
            connection.request(method, path, body, named)
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def json(self, method, path, body=None):
        return json.loads(self.ask(method, path, body)[2])

    def add(self, name, text):
        return self.json("POST", f"/files?name={quote(name)}", text.encode())["file"]

    def start(self, task, form, values):
        return self.json("POST", "/jobs", json.dumps({"task": task, "form": form, "values": values}))

    def work(self, task, form, values):
        state = self.start(task, form, values)
        while state["outcome"] is None:
            state = self.json("GET", f"/jobs/{state['job']}")
        return state["outcome"]
