"""The HTTP port. A route finds the service as `request.app[SERVICE]` and its caller as `request[CALLER]`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from millwise.gateway import limits
from millwise.gateway.access import Authoriser, Caller
from millwise.gateway.listening import Listening
from millwise.gateway.plant_service import PlantService
from millwise.gateway.refusals import status_of
from millwise.plant.errors import Fault, InputError

SERVICE = web.AppKey("service", PlantService)
AUTHORISER = web.AppKey("authoriser", Authoriser)
OPEN_ROUTES = web.AppKey("open_routes", set[web.AbstractResource | None])
"""Those that need no authentication. Every other route has a caller, who is at least a viewer."""
CALLER = web.RequestKey("caller", Caller)


def http_app(service: PlantService, authoriser: Authoriser) -> web.Application:
    app = web.Application(middlewares=[_guard], client_max_size=limits.MESSAGE_BYTES)
    app[SERVICE], app[AUTHORISER] = service, authoriser
    probes = app.router.add_get("/healthz", _alive), app.router.add_get("/readyz", _ready)
    app[OPEN_ROUTES] = {route.resource for route in probes}
    return app


@asynccontextmanager
async def http_server(app: web.Application, listening: Listening) -> AsyncIterator[int]:
    """Serves until the block ends, and gives the port."""
    context = listening.tls.for_http() if listening.tls else None
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, handler_cancellation=True)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listening.host, listening.http_port, ssl_context=context).start()
        except OSError:
            address = listening.address(listening.http_port)
            raise InputError(Fault(f"cannot listen on {address}; is it in use?", "--http-port")) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        if request.match_info.route.resource not in request.app[OPEN_ROUTES]:
            header = request.headers.get("Authorization")
            request[CALLER] = request.app[AUTHORISER].identify(header, _certificate_name(request))
        return await handler(request)
    except InputError as error:
        status = status_of(error)
        body = {"status": status.grpc, "faults": [fault._asdict() for fault in error.faults[:200]]}
        challenge = {"WWW-Authenticate": "Bearer"} if status.http == 401 else None
        return web.json_response(body, status=status.http, headers=challenge)


def _certificate_name(request: web.Request) -> str | None:
    if not (certificate := request.get_extra_info("peercert")):
        return None
    names = (value for part in certificate["subject"] for key, value in part if key == "commonName")
    return next(names, "certificate")


async def _alive(_: web.Request) -> web.Response:
    return web.Response(text="alive\n")


async def _ready(request: web.Request) -> web.Response:
    if reason := request.app[SERVICE].not_ready:
        return web.Response(status=503, text=f"{reason}\n")
    return web.Response(text="ready\n")
