"""Keeps other sites' pages out. The viewer has no login: whoever reaches 127.0.0.1 may use it."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port, since an SSH tunnel may end on another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_MOST_BODY_BYTES = 1 << 20
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = _refusal(scope["method"], Headers(scope=scope))
        answer = JSONResponse({"error": refusal[1]}, refusal[0]) if refusal else self._app
        await answer(scope, receive, with_headers)


def _refusal(method: str, headers: Headers) -> tuple[int, str] | None:
    host = headers.get("host", "")
    # A foreign name that resolves to 127.0.0.1 would make a foreign page our own origin.
    if not _OWN_HOST.fullmatch(host):
        return 403, "the viewer answers only as 127.0.0.1 or localhost: use an SSH tunnel"
    if method in ("GET", "HEAD"):
        return None
    own = f"http://{host}"
    if headers.get("origin", own) != own or headers.get("sec-fetch-site") not in (
        None,
        "same-origin",
    ):
        return 403, "only the viewer's own page may change the store"
    # No form can send this type, and no foreign script without asking first.
    if headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        return 415, "a change must be sent as application/json"
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > _MOST_BODY_BYTES:
        return 413, "a change must state its length, which may be a megabyte at most"
    return None
