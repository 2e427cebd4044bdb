"""Prefect's API and UI, as `edcm serve` offers them."""

import asyncio

from prefect.server.api.server import create_app
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_BUSY = 503
_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3, 5)


def application() -> ASGIApp:
    # A web page can point a name of its own at 127.0.0.1, and so pass for the UI.
    return TrustedHostMiddleware(_Patient(create_app(final=True)), ["127.0.0.1", "localhost"])


class _Patient:
    """Tries a request again while SQLite is busy, as it often is during a backfill.

    Prefect answers 503 then, for the client to try again. Its Python client does; a form does not.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self._app(scope, receive, send)
        try:
            body = await Request(scope, receive).body()
        except ClientDisconnect:
            return None
        for wait_s in _WAITS_S:
            if await self._answered(dict(scope), _replay(body, receive), send):
                return None
            await asyncio.sleep(wait_s)
        return await self._app(scope, _replay(body, receive), send)

    async def _answered(self, scope: Scope, receive: Receive, send: Send) -> bool:
        busy = False

        async def send_unless_busy(message: Message) -> None:
            nonlocal busy
            busy = busy or message.get("status") == _BUSY
            if not busy:
                await send(message)

        try:
            await self._app(scope, receive, send_unless_busy)
        except Exception:
            # The database's error is raised again once it has been answered.
            if not busy:
                raise
        return not busy


def _replay(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def again() -> Message:
        return unread.pop() if unread else await receive()

    return again
