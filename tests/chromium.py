"""Drive Chromium over its debugging pipe."""

import json
import os
import shutil
import subprocess
import time
from contextlib import suppress

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


class Browser:
    def __init__(self, profile):
        flags = [
            "--headless",
            *QUIET.split(),
            "--disable-sync",
            "--remote-debugging-pipe",
            f"--user-data-dir={profile}",
        ]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium refuses its sandbox to root
        assert shutil.which("chromium"), "install Chromium to run this test"
        # Chromium reads commands on descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", *flags]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.buffer, self.events, self.count, self.session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)

    def receive(self):
        while b"\0" not in self.buffer:
            more = self.process.stdout.read(1 << 20)
            assert more, "Chromium stopped"
            self.buffer += more
        message, self.buffer = self.buffer.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.count:
            pass
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, url, width=1280):
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False
        )
        self.events.clear()
        self.call("Page.navigate", url=url)
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer["result"].get("description")
        return answer["result"].get("value")

    def wait(self, expression, seconds=120):
        """Return the expression's value once it has one. The page may load anew meanwhile."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            with suppress(AssertionError, KeyError):
                if value := self.value(f"document.readyState == 'complete' && ({expression})"):
                    return value
            time.sleep(0.03)
        raise AssertionError(f"{expression} stayed false on: {self.value('document.body.innerText')}")

    def on(self, selector, then=""):
        return self.value(f"document.querySelector({json.dumps(selector)}){then}")

    def text(self, selector, having=""):
        """Wait until an element shows some text, with `having` in it, and return all of that."""
        shown = f"[...document.querySelectorAll({json.dumps(selector)})].filter(e => e.checkVisibility())"
        return self.wait(
            f"{shown}.map(e => e.innerText).find(text => text && text.includes({json.dumps(having)}))"
        )

    def press(self, key):
        code = {"Enter": 13, "Tab": 9}[key]
        for kind in ("keyDown", "keyUp"):
            typed = {"text": "\r"} if key == "Enter" and kind == "keyDown" else {}
            self.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code, **typed)

    def focus(self, selector):
        """Wait until an element takes the focus, as it must for those who use a keyboard."""
        element = f"document.querySelector({json.dumps(selector)})"
        self.wait(f"({element}.focus(), {element} === document.activeElement)")

    def activate(self, selector):
        self.focus(selector)
        self.press("Enter")

    def type(self, selector, text):
        self.focus(selector)
        self.on(selector, ".select()")
        self.call("Input.insertText", text=text)

    def choose(self, selector, value):
        tell = "for (const kind of ['input', 'change']) e.dispatchEvent(new Event(kind, {bubbles: true}))"
        self.value(
            f"(e => {{e.value = {json.dumps(value)}; {tell}}})(document.querySelector({json.dumps(selector)}))"
        )

    def upload(self, selector, *paths):
        found = self.call("Runtime.evaluate", expression=f"document.querySelector({json.dumps(selector)})")
        self.call("DOM.setFileInputFiles", files=list(map(str, paths)), objectId=found["result"]["objectId"])

    def close(self):
        self.process.terminate()
        self.process.communicate()
