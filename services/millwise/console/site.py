"""Puts the console on the HTTP port."""

import asyncio
import gzip
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from millwise.console import acting, by_hand, reading
from millwise.console.assets import STATIC, plotly_file
from millwise.console.exchange import packed_response
from millwise.console.guard import add_headers, refuse_other_sites
from millwise.console.net_effect import Baselines
from millwise.gateway.http.server import OPEN_ROUTES

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class _Asset(NamedTuple):
    packed: bytes
    etag: str


def add_console(app: web.Application) -> None:
    """The page and its files hold nothing of the plant, and are open so that they can ask for a token."""
    files = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in _TYPES}
    files["plotly.min.js"] = plotly_file()

    async def static(request: web.Request) -> web.Response:
        path = files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        packed, etag = await asyncio.to_thread(_asset, path)
        if request.headers.get("If-None-Match") == etag:
            response = web.Response(status=304)
        else:
            response = await packed_response(request, packed, _TYPES[path.suffix])
        response.headers.update({"ETag": etag, "Cache-Control": "no-cache"})
        return response

    pages = app.router.add_get("/", static), app.router.add_get("/console/static/{name:.+}", static)
    app[OPEN_ROUTES].update(route.resource for route in pages)
    app[reading.NEWEST] = reading.Newest()
    app[reading.BASELINES] = Baselines()
    app.add_routes([*reading.routes, *acting.routes, *by_hand.routes])
    app.middlewares.append(refuse_other_sites)
    app.on_response_prepare.append(add_headers)


@cache
def _asset(path: Path) -> _Asset:
    content = path.read_bytes()
    return _Asset(gzip.compress(content, 6), f'W/"{sha256(content).hexdigest()[:32]}"')
