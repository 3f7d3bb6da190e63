"""The whole service in one process: the two ports, the desk and its agents on Ray."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from aiohttp import web

from millwise.gateway.desk import Desk
from millwise.gateway.grpc_server import grpc_server
from millwise.gateway.http_server import http_app, http_server
from millwise.gateway.listening import Listening
from millwise.runtime.pool import AgentPool

Extension = Callable[[web.Application], None]
"""Adds routes to the HTTP port, and perhaps an observer to its desk."""

_log = logging.getLogger(__name__)
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


async def serve(
    desk: Desk, listening: Listening, ray_address: str | None = None, extensions: Iterable[Extension] = ()
) -> None:
    """Runs until it is cancelled. The ports answer from the first moment."""
    app = http_app(desk, listening.authoriser)
    for extend in extensions:
        extend(app)
    if not (listening.on_loopback or listening.tls):
        _log.warning("tokens cross the network unencrypted: give --tls-cert, or put a TLS proxy in front")
    async with http_server(app, listening) as http_port, grpc_server(desk, listening) as port:
        site = f"{'https' if listening.tls else 'http'}://{listening.address(http_port)}"
        _log.info("listening for gRPC on %s and on %s", listening.address(port), site)
        async with desk, AgentPool(desk.plant, ray_address) as agents:
            _favour_quick_answers()
            await desk.run(agents)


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


def _favour_quick_answers() -> None:
    """A repair runs Python in threads. Each time the loop or the journal wakes, it waits for one of them."""
    sys.setswitchinterval(0.0003)
    gc.collect()
    gc.freeze()  # a full collection would otherwise walk every imported module, with all threads stopped
    gc.set_threshold(2000, 4, 2000)
