"""The whole service: the two ports, the desk, and the coordinator's process with its agents on Ray."""

import asyncio
import logging
import signal
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from typing import Any

from aiohttp import web

from millwise.gateway.desk import Desk
from millwise.gateway.grpc_server import grpc_server
from millwise.gateway.http_server import http_app, http_server
from millwise.gateway.listening import Listening
from millwise.runtime.office_keeper import KeptOffice
from millwise.runtime.pauses import keep_pauses_short
from millwise.runtime.ray_head import Head
from millwise.runtime.ray_office import on_ray

Extension = Callable[[web.Application], None]
"""Adds routes to the HTTP port, and perhaps an observer to its desk."""

_log = logging.getLogger(__name__)
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


async def serve(
    desk: Desk, listening: Listening, ray_address: str | None = None, extensions: Iterable[Extension] = ()
) -> None:
    """Runs until it is cancelled. The ports answer from the first moment."""
    head = Head.at(ray_address) if ray_address else None
    app = http_app(desk, listening.authoriser)
    for extend in extensions:
        extend(app)
    if not (listening.on_loopback or listening.tls):
        _log.warning("tokens cross the network unencrypted: give --tls-cert, or put a TLS proxy in front")
    async with http_server(app, listening) as http_port, grpc_server(desk, listening) as port:
        site = f"{'https' if listening.tls else 'http'}://{listening.address(http_port)}"
        _log.info("listening for gRPC on %s and on %s", listening.address(port), site)
        async with desk:
            _log.info("joining Ray" if head else "starting Ray on loopback")
            async with KeptOffice(partial(on_ray, desk.plant, head), desk.observers) as office:
                keep_pauses_short()
                await desk.run(office)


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
