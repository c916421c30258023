"""Let in only the browser that was given the token, and tell it to run nothing but the page's own scripts."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_NO_TOKEN = "Open the address that `dimension serve` printed, with its token. Each start has a new one."


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self.token = app, token
        self.hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
        # A browser shares cookies among the ports of a host.
        self.cookie = f"dimension-{port}"

    def _is_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self.token.encode())

    def _instead(self, request: Request) -> Response | None:
        """Return a refusal, or the redirect that exchanges the token for a cookie."""
        host = request.headers.get("host", "").lower()
        if host not in self.hosts:
            return PlainTextResponse("This page answers only to 127.0.0.1 and localhost.", 403)
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This page takes no requests from other sites.", 403)
        if request.method == "GET" and self._is_token(request.query_params.get("token", "")):
            entry = RedirectResponse("/", 303)
            entry.set_cookie(self.cookie, self.token, httponly=True, samesite="lax")
            return entry
        return (
            None
            if self._is_token(request.cookies.get(self.cookie, ""))
            else PlainTextResponse(_NO_TOKEN, 403)
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        instead = self._instead(Request(scope)) if scope["type"] == "http" else None
        await (instead or self.app)(scope, receive, with_headers)
