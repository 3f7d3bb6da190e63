"""The coordinator in a child process (`main.py`), which is replaced if it dies, hangs or loses Ray.

Checking a plan takes Python's one lock for as long as the plan is large, and acknowledgements must not wait
for that. Nor may the gateway end with Ray, which ends a driver whose head has been away for a minute.
"""

import asyncio
import json
import logging
import os
import signal
import sys
from asyncio.subprocess import Process
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

from millwise.coordination.agent.messages import AgentLostError
from millwise.coordination.coordinator import Observer
from millwise.plant.plant import Plant
from millwise.runtime import logs
from millwise.runtime.agents.health import Agents
from millwise.runtime.coordinator.client import CoordinatorClient
from millwise.runtime.coordinator.connection import Connection
from millwise.runtime.coordinator.main import LEAVE_S
from millwise.runtime.ray.start import private_folder

_log = logging.getLogger(__name__)
_LONGEST_PAUSE_S = 15.0
_LOOKS = 10


class CoordinatorProcess:
    """Use it with `async with`, which gives its client once the agents are up."""

    def __init__(
        self,
        plant: Plant,
        observer: Observer,
        start_agents: Callable[..., AbstractAsyncContextManager[Agents]],
        options: Mapping[str, str | float | None] | None = None,
        *,
        patience_s: float = 30.0,
    ) -> None:
        """The process imports `start_agents` by its name, and calls it with the plant, a private `folder` and
        the options. A process that is silent for `patience_s` is replaced."""
        self._plant, self._observer, self._patience_s = plant, observer, patience_s
        self._starter = f"{start_agents.__module__}:{start_agents.__name__}", options or {}
        self._client = CoordinatorClient()

    async def __aenter__(self) -> CoordinatorClient:
        self._supervisor = asyncio.create_task(self._supervise())
        attached = asyncio.create_task(self._client.attached.wait())
        try:
            await asyncio.wait([self._supervisor, attached], return_when=asyncio.FIRST_COMPLETED)
            if self._supervisor.done():
                self._supervisor.result()
        except BaseException:
            attached.cancel()
            await self.__aexit__()
            raise
        return self._client

    async def __aexit__(self, *_: object) -> None:
        self._supervisor.cancel()
        await asyncio.wait([self._supervisor])

    async def _supervise(self) -> None:
        """Ends only if the agents cannot be started the first time."""
        told, pause_s = "", 0.0
        while True:
            try:
                await self._run_one()
                told, pause_s = "", 0.0
            except Exception as error:
                if not (self._client.threads or isinstance(error, AgentLostError)):
                    raise
                if str(error) != told:
                    _log.warning("%s; trying again", told := str(error))
                pause_s = min(2 * pause_s + 1, _LONGEST_PAUSE_S)  # each try costs seconds of a core
            await asyncio.sleep(pause_s)

    async def _run_one(self) -> None:
        """Returns when the process has ended. Raises if its agents never came up."""
        with private_folder() as folder:
            async with _process(json.dumps([folder, logs.configured(), *self._starter])) as process:
                connection = Connection(folder, self._plant, self._observer)
                duties = (
                    connection.watch(),
                    self._kill_if_silent(connection, process),
                    _close_at_exit(connection, process),
                )
                tasks = [asyncio.create_task(duty) for duty in duties]
                try:
                    await connection.open()
                    self._client.attach(connection)
                    await connection.ended.wait()
                    _log.warning("the coordinator has ended; replacing it and its agents")
                finally:
                    self._client.detach()
                    for task in tasks:
                        task.cancel()
                    await connection.close()

    async def _kill_if_silent(self, connection: Connection, process: Process) -> None:
        """It counts looks and not seconds, so that a pause of this process is not held against that one."""
        heard, looks_left = 0, 10 * _LOOKS  # it has its imports to do first
        while looks_left:
            await asyncio.sleep(self._patience_s / _LOOKS)
            looks_left = looks_left - 1 if heard == connection.status.number else _LOOKS
            heard = connection.status.number
        _log.warning("the coordinator does not answer")
        with suppress(ProcessLookupError):
            process.kill()


async def _close_at_exit(connection: Connection, process: Process) -> None:
    """A call would otherwise wait for ever for a process that ended before it listened."""
    await process.wait()
    await connection.close()


@asynccontextmanager
async def _process(settings: str) -> AsyncIterator[Process]:
    """It leaves when the pipe to its standard input ends, as it does if this process is killed."""
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        with open(reading, "rb") as stdin:
            # A session of its own would make Linux ignore how nice it and the agents are to the gateway.
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "millwise.runtime.coordinator.main", settings),
                stdin=stdin,
                # Ray forks only to start other programs, for which gRPC need not stop its threads.
                env={**os.environ, "GRPC_ENABLE_FORK_SUPPORT": "0"},
                process_group=0,
            )
        try:
            yield process
        finally:
            pipe.close()
            try:
                with suppress(TimeoutError):
                    await asyncio.wait_for(process.wait(), LEAVE_S + 2)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                await process.wait()
