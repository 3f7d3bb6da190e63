"""Keeps other sites from using the service through a planner's browser."""

import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from millwise.console.assets import PLOTLY_STYLES, import_map_source
from millwise.gateway.http.server import AUTHORISER
from millwise.gateway.refusals import ForbiddenError
from millwise.plant.errors import Fault

_PROBES = ("/healthz", "/readyz")
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self' {import_map_source()}; style-src 'self' {PLOTLY_STYLES}; "
        "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


@web.middleware
async def refuse_other_sites(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.path not in _PROBES:
        # Another site can point its own name at 127.0.0.1. With authentication that gains it nothing.
        if not request.app[AUTHORISER].authenticates and not _names_loopback(request.host):
            message = "without tokens, the service answers only as localhost or a loopback address"
            raise ForbiddenError(Fault(message, "Host"))
        if _is_from_elsewhere(request) and not _follows_a_link(request):
            raise ForbiddenError(Fault("requests from other sites are refused", "Origin"))
    return await handler(request)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def _names_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _is_from_elsewhere(request: web.Request) -> bool:
    """Browsers send `Sec-Fetch-Site` only over TLS and to loopback, but `Origin` with every POST."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()


def _follows_a_link(request: web.Request) -> bool:
    return (request.method, request.path, request.headers.get("Sec-Fetch-Dest")) == ("GET", "/", "document")
