"""Keeps other sites out. Any page that the user has open can make their browser send requests here."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

#: Any port, since a tunnel may change it.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "x-content-type-options": "nosniff",
    # With no referrer at all, a browser would send its own forms with the origin "null".
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


def objection(method: str, headers: Headers) -> str | None:
    host, origin = headers.get("host", ""), headers.get("origin")
    # A site whose name is made to resolve to this machine still sends that name.
    if not _LOOPBACK.fullmatch(host):
        return "Open this app at 127.0.0.1 or localhost."
    reads = method in ("GET", "HEAD")
    if origin != f"http://{host}" and not (reads and origin is None):
        return "This app takes requests from its own pages alone."
    foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    if foreign and not (reads and headers.get("sec-fetch-dest") == "document"):
        return "Another site may link to this app, but not load it."
    return None


class OriginCheck:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def stamped(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "http":
            why = objection(scope["method"], Headers(scope=scope))
            await (PlainTextResponse(why, 403) if why else self._app)(scope, receive, stamped)
