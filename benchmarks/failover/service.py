"""One service, with its agents in its own process. It is forked from one that has imported this module.

So a new service costs no imports and no loading of kernels, and a fault takes a fraction of a second.
"""

import asyncio
import gc
import os
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from sqlalchemy import URL

from benchmarks.failover import points
from millwise.gateway.clock import manual_clock
from millwise.gateway.grpc.server import grpc_server
from millwise.gateway.listening import Listening
from millwise.gateway.plant_service import PlantService, Settings
from millwise.gateway.serving import keep_planned
from millwise.journal.database import StateTakenError, StoreError, database_url, engine_for
from millwise.journal.store import Store
from millwise.plant.order import read_order
from millwise.runtime import logs
from millwise.runtime.agents.in_process import InProcessAgents
from millwise.runtime.coordinator.in_process import coordinator_in_process
from millwise.stages.registry import read_plant

FIRST_BOOK = {"A": 10, "B": 20, "C": 30}
REPLACED = 3
_PLANT = read_plant(
    {
        "start": "2026-01-05T06:00",
        "replanning": {"improve_s": 0},
        "stages": {"caster": {"lines": [{"name": "CC"}]}},
    }
)
_AGENTS = InProcessAgents(_PLANT)
engine_for(database_url("", "postgresql://"))  # imports the driver
gc.freeze()


def row(minutes: int) -> dict[str, str]:
    return {"family": "F", "minutes": str(minutes)}


def main(url: URL, port: int, lease_s: float, folder: Path, pipe: Connection) -> None:
    """It ends with the pipe."""
    tempfile.tempdir = str(folder)  # a killed service leaves its folders behind
    os.dup2(os.open(folder / "log", os.O_WRONLY | os.O_APPEND | os.O_CREAT), sys.stderr.fileno())
    logs.configure()
    book = [read_order(_PLANT, order, row(minutes)) for order, minutes in FIRST_BOOK.items()]
    settings = Settings(manual_clock, time_limit_s=0.0, standby=True)
    service = PlantService(_PLANT, Store(url, lease_s), settings, lambda _: book)
    threading.Thread(target=_Trap(pipe).listen, daemon=True).start()

    async def serve() -> None:
        start = partial(coordinator_in_process, agents=_AGENTS, observer=service.observers)
        with suppress(StateTakenError, StoreError):
            async with grpc_server(service, Listening(port=port)):
                await keep_planned(service, start)
        os._exit(REPLACED)  # without waiting for the threads of the coordinator, which has no process here

    asyncio.run(serve())


class _Trap:
    """The pipe brings a point and a signal. At that point it reports, and then sends itself the signal.

    Without a signal it waits for a reply, so that the network can be cut at that very point.
    """

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._go_on = pipe, threading.Semaphore(0)
        self._armed: dict[str, int] = {}
        points.install(self._reach)

    def listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if order := self._pipe.recv():
                    self._armed = order
                    self._pipe.send("armed")
                else:
                    self._go_on.release()
        os._exit(0)

    def _reach(self, point: str) -> None:
        if (number := self._armed.pop(point, None)) is not None:
            self._pipe.send("reached")
            if number:
                signal.raise_signal(number)
            else:
                self._go_on.acquire()
