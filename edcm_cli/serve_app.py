"""Prefect's API and UI, as `edcm serve` offers them."""

from contextvars import ContextVar
from typing import Any

from prefect.server.api.server import create_app
from prefect.server.database.configurations import AioSqliteConfiguration
from prefect.server.database.dependencies import set_database_config
from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

_submitting = ContextVar("submitting", default=False)


class _PatientSqlite(AioSqliteConfiguration):
    """Lets a submitted form wait its turn to write.

    Prefect reads first, and SQLite then refuses the write if a running backfill has logged
    meanwhile. Prefect's Python client would try again, but the operator would get an error.
    """

    def begin_transaction(self, session: Any, with_for_update: bool = False) -> Any:
        return super().begin_transaction(session, with_for_update or _submitting.get())


def application() -> ASGIApp:
    database = PREFECT_API_DATABASE_CONNECTION_URL.value()
    if database.startswith("sqlite"):
        set_database_config(_PatientSqlite(database))
    prefect = create_app(final=True)

    async def noting_forms(scope: Scope, receive: Receive, send: Send) -> None:
        _submitting.set(scope.get("path", "").endswith("/create_flow_run"))
        await prefect(scope, receive, send)

    # A web page can point a name of its own at 127.0.0.1, and so pass for the UI.
    return TrustedHostMiddleware(noting_forms, ["127.0.0.1", "localhost"])
