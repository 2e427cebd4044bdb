"""What each address answers. A request names sites, days and numbers, never a path or a URL."""

from collections.abc import Callable, Sequence
from datetime import date
from importlib.resources import files
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from edcm_io.errors import EdcmError, UsageError
from edcm_io.period import EARLIEST, LATEST
from edcm_io.review.replay import BeingRewritten
from edcm_io.store.store import Store
from edcm_io.viewer import days, drawings, frames, radar, why

Q = TypeVar("Q", bound=BaseModel)
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
Index = Annotated[int, Field(ge=0, lt=1_000_000)]


class _Nothing(BaseModel):
    pass


class _Number(BaseModel):
    number: Index


class _Day(BaseModel):
    day: date = Field(ge=EARLIEST, le=LATEST)


class _Sweep(_Day):
    slot: Index
    sweep: Index = 0


class _Gate(_Day):
    slot: Index
    ray: Index
    gate: Index


def application(stores: Sequence[Store]) -> Starlette:
    by_name = {store.site.name: store for store in stores}
    if len(by_name) < len(stores):
        raise UsageError("two of the site files have the same name: view them one at a time")

    def api(
        method: str, path: str, question: type[Q], answer: Callable[[Store, Q], object]
    ) -> Route:
        async def endpoint(request: Request) -> Response:
            store = by_name.get(request.path_params["site"])
            if store is None:
                raise HTTPException(404, "this viewer shows no site of that name")
            if method == "POST":
                asked = question.model_validate_json(await request.body())
            else:
                asked = question.model_validate({**request.query_params, **request.path_params})
            found = await run_in_threadpool(answer, store, asked)
            if isinstance(found, bytes):
                return Response(found, media_type="application/octet-stream")
            return JSONResponse(found)

        return Route(f"/api/sites/{{site}}{path}", endpoint, methods=[method])

    step = "/days/{day}/{slot}"
    routes = [
        *_static_routes(),
        Route("/api/sites", lambda _: JSONResponse(list(by_name))),
        api("GET", "", _Nothing, lambda store, _: radar.describe(store.site)),
        api("GET", "/coast", _Nothing, lambda store, _: radar.shores(store.site)),
        api("GET", "/calendar", _Nothing, lambda store, _: days.calendar(store)),
        api("GET", "/frequency", _Nothing, lambda store, _: frames.frequencies(store)),
        api("GET", "/days/{day}", _Day, lambda store, q: days.timesteps(store, q.day)),
        api("GET", "/days/{day}/next", _Day, lambda s, q: days.neighbour(s, q.day, later=True)),
        api(
            "GET", "/days/{day}/previous", _Day, lambda s, q: days.neighbour(s, q.day, later=False)
        ),
        api("GET", step, _Sweep, lambda store, q: frames.frame(store, q.day, q.slot, q.sweep)),
        api("GET", f"{step}/why", _Gate, lambda store, q: why.why(store, **dict(q))),
        api("GET", "/masks", _Nothing, lambda store, _: drawings.masks(store)),
        api("GET", "/masks/{number}", _Number, lambda store, q: frames.mask(store, q.number)),
        api("POST", "/masks", drawings.DrawnMask, drawings.add_mask),
        api("GET", "/marks", _Nothing, lambda store, _: drawings.marks(store)),
        api("POST", "/marks", drawings.DrawnMark, drawings.add_mark),
        api("POST", "/marks/remove", _Number, lambda s, q: drawings.remove_mark(s, q.number)),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(GZipMiddleware, compresslevel=1)],
        exception_handlers=dict.fromkeys((EdcmError, ValidationError, HTTPException), _failure),
    )


def _static_routes() -> list[Route]:
    """A route for each file of the package, so that no request is ever joined to a path."""

    def route(name: str, content: bytes, media_type: str) -> Route:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=media_type)

        return Route("/" if name == "index.html" else f"/static/{name}", endpoint)

    return [
        route(file.name, file.read_bytes(), media_type)
        for file in (files(__package__) / "static").iterdir()
        if (media_type := _TYPES.get(file.name.rpartition(".")[2]))
    ]


def _failure(_: Request, error: Any) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    if isinstance(error, ValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:3])
        return JSONResponse({"error": "; ".join(faults)}, 400)
    statuses = ((BeingRewritten, 409), (UsageError, 400), (EdcmError, 503))
    status = next(status for kind, status in statuses if isinstance(error, kind))
    return JSONResponse({"error": str(error)}, status)
