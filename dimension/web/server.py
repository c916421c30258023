"""Listen on this machine's loopback address until Ctrl-C."""

import secrets
import signal
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn

from dimension import feedback
from dimension.errors import InputError
from dimension.web.app import application
from dimension.web.guard import Guard
from dimension.web.workspace import Workspace

_HOST = "127.0.0.1"
# A browser keeps what was typed by port, so the same one is tried first at each start.
_USUAL_PORT = 8642


def _listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((_HOST, _USUAL_PORT))
    try:
        return socket.create_server((_HOST, port or 0))
    except OSError:
        raise InputError(
            f"port {port} is in use or not allowed: give --port 0 for a free one.", field="port"
        ) from None


def _run(server: uvicorn.Server, listener: socket.socket) -> None:
    """Ctrl-C is the usual way to stop, and no failure, but uvicorn raises it again once it has shut down."""
    before = signal.signal(signal.SIGINT, lambda *_: setattr(server, "should_exit", True))
    try:
        server.run([listener])
    finally:
        signal.signal(signal.SIGINT, before)


def serve(folder: Path, port: int | None, *, open_browser: bool) -> None:
    with _listening(port) as listener:
        # Without this, each answer's body waits 40 ms for its header to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        workspace, port, token = Workspace(folder), listener.getsockname()[1], secrets.token_urlsafe(24)
        workspace.prepare()
        app = Guard(application(workspace), token, port)
        config = uvicorn.Config(
            app, log_level="error", ws="none", proxy_headers=False, timeout_graceful_shutdown=2
        )
        address = f"http://{_HOST}:{port}/?token={token}"
        print(address, flush=True)
        feedback.notice(f"Open that address. Runs are kept in {workspace.root}. Ctrl-C stops the page.")
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        _run(uvicorn.Server(config), listener)
