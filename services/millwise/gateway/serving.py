"""The whole service: the two ports, the service, and the coordinator's process with its agents on Ray."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import Any

from aiohttp import web

from millwise.gateway.grpc.server import grpc_server
from millwise.gateway.http.server import http_app, http_server
from millwise.gateway.listening import Listening
from millwise.gateway.plant_service import PlantService
from millwise.gateway.tasks import until_one_ends
from millwise.journal.database import StateTakenError
from millwise.plant.plant import Plant
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.runtime.coordinator.on_ray import on_ray
from millwise.runtime.coordinator.process import CoordinatorProcess
from millwise.runtime.interpreter import keep_pauses_short
from millwise.runtime.ray.head import Head

Extension = Callable[[web.Application], None]
"""Adds routes to the HTTP port, and perhaps an observer to its service."""
StartCoordinator = Callable[[Plant], AbstractAsyncContextManager[CoordinatorClient]]

_log = logging.getLogger(__name__)
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


async def serve(
    service: PlantService,
    listening: Listening,
    ray_address: str | None = None,
    extensions: Iterable[Extension] = (),
) -> None:
    """Runs until it is cancelled. The ports answer from the first moment."""
    head = Head.at(ray_address) if ray_address else None

    @asynccontextmanager
    async def coordinator_on_ray(plant: Plant) -> AsyncIterator[CoordinatorClient]:
        _log.info("joining Ray" if head else "starting Ray on loopback")
        async with CoordinatorProcess(plant, service.observers, on_ray, {"head": ray_address}) as client:
            keep_pauses_short()
            yield client

    app = http_app(service, listening.authoriser)
    for extend in extensions:
        extend(app)
    if not (listening.on_loopback or listening.tls):
        _log.warning("tokens cross the network unencrypted: give --tls-cert, or put a TLS proxy in front")
    async with AsyncExitStack() as stack:
        stack.callback(service.versions.close)  # only after the ports, whose calls outlast the claim
        http_port = await stack.enter_async_context(http_server(app, listening))
        port = await stack.enter_async_context(grpc_server(service, listening))
        site = f"{'https' if listening.tls else 'http'}://{listening.address(http_port)}"
        _log.info("listening for gRPC on %s and on %s", listening.address(port), site)
        await keep_planned(service, coordinator_on_ray)


async def keep_planned(service: PlantService, start: StartCoordinator) -> None:
    """Runs until it is cancelled. A standby starts its coordinator while it waits."""
    wanted: asyncio.Future[Plant] = asyncio.get_running_loop().create_future()

    async def coordinate() -> None:
        async with start(await wanted) as client:
            service.attach(client)
            await asyncio.Future()

    async def plan() -> None:
        if service.settings.standby:
            await service.stand_by(wanted.set_result)
        async with service:
            if not wanted.done():
                wanted.set_result(service.plant)
            elif wanted.result().start != service.plant.start:
                raise StateTakenError("the state was replaced by another plant's while this service waited")
            await service.run()

    await until_one_ends(plan(), coordinate())


async def until_signalled(work: Coroutine[Any, Any, None]) -> None:
    """The first SIGTERM or Ctrl-C cancels the work. Later ones do not cut its clearing up short."""
    task, loop = asyncio.create_task(work), asyncio.get_running_loop()

    def stop(*_: object) -> None:
        if not task.cancelling():
            _log.info("stopping")
            task.cancel()

    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, stop)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
