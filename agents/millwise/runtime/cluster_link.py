"""The service's way to a Ray cluster, through a process of its own (`cluster_driver`).

Ray ends a driver whose head has been away for a minute, and a driver cannot join the head that replaces it.
The service has to go on taking events, so it is not the driver: it starts a new one whenever that is needed.
"""

import asyncio
import itertools
import json
import logging
import os
import signal
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from typing import Any
from urllib.parse import urlsplit

from millwise.plant.errors import Fault, InputError
from millwise.runtime import logs
from millwise.runtime.driver import Launcher, Started
from millwise.runtime.ray_start import private_folder

LONGEST_LINE = 2**28
_log = logging.getLogger(__name__)
_Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]
_RETRY_S = 1.0
_CONNECT_S = 3.0
_LEAVE_S = 8.0


class ClusterLink(Launcher):
    """A call is a line of JSON: `[number, method, arguments]`, answered by `[number, result, error]`."""

    def __init__(self, address: str) -> None:
        self._address, self._head = address, _host_and_port(address)
        self._numbers = itertools.count()
        self._calls: dict[int, asyncio.Future[Any]] = {}
        self._joined = asyncio.Event()
        self._keeper: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Waits for the cluster however long that takes, and logs why."""
        self._keeper = asyncio.create_task(self._keep_joined())
        await self._joined.wait()

    async def launch(self, stage: str, *arguments: Any) -> Started:
        return Started(*await self._call("launch", stage, *arguments))

    async def cores(self) -> int:
        return int(await self._call("cores"))

    async def close(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])

    async def _call(self, method: str, *arguments: Any) -> Any:
        while not self._joined.is_set():
            await self._joined.wait()
        return await self._send(method, *arguments)

    def _send(self, method: str, *arguments: Any) -> asyncio.Future[Any]:
        number = next(self._numbers)
        answer = self._calls[number] = asyncio.get_running_loop().create_future()
        self._writer.write(json.dumps([number, method, arguments]).encode() + b"\n")
        return answer

    async def _keep_joined(self) -> None:
        told, pause_s = "", _RETRY_S
        while True:
            try:
                own_ip = await self._reach_head()
            except OSError as error:
                reason = f"its head cannot be reached: {str(error) or 'no answer'}"
            else:
                try:
                    await self._drive(own_ip)
                    reason, told, pause_s = "the cluster was lost", "", _RETRY_S
                except (OSError, RuntimeError) as error:
                    reason, pause_s = str(error), min(2 * pause_s, 15.0)  # each try costs seconds of a core
            if reason != told:
                _log.warning("not joined to Ray at %s (%s); trying again", self._address, told := reason)
            await asyncio.sleep(pause_s)

    async def _reach_head(self) -> str:
        """This machine's address as the head sees it."""
        _, writer = await asyncio.wait_for(asyncio.open_connection(*self._head), _CONNECT_S)
        with closing(writer):
            return str(writer.get_extra_info("sockname")[0])

    async def _drive(self, own_ip: str) -> None:
        """Returns when the driver has ended. Raises if it did not join."""
        async with _driver(self._address, own_ip) as (reader, self._writer):
            hearing = asyncio.create_task(self._hear(reader))
            try:
                await self._send("open")
                _log.info("joined Ray at %s from %s", self._address, own_ip)
                if not hearing.done():
                    self._joined.set()
                await hearing
            finally:
                hearing.cancel()

    async def _hear(self, reader: asyncio.StreamReader) -> None:
        try:
            with suppress(OSError):
                while (line := await reader.readline()).endswith(b"\n"):
                    number, result, error = json.loads(line)
                    _settle(self._calls.pop(number), result, error)
        finally:
            self._joined.clear()
            while self._calls:
                _settle(self._calls.popitem()[1], None, "Ray ended the connection")


def _settle(answer: asyncio.Future[Any], result: Any, error: str | None) -> None:
    if answer.done():
        return
    if error is None:
        answer.set_result(result)
    else:
        answer.set_exception(RuntimeError(error))


@asynccontextmanager
async def _driver(address: str, own_ip: str) -> AsyncIterator[_Streams]:
    ours, theirs = socket.socketpair()
    with private_folder() as folder, ours:
        with theirs:
            settings = json.dumps([theirs.fileno(), address, own_ip, folder, logs.configured()])
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "millwise.runtime.cluster_driver", settings),
                stdin=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        try:
            reader, writer = await asyncio.open_connection(sock=ours, limit=LONGEST_LINE)
            with closing(writer):
                yield reader, writer
        finally:
            try:
                with suppress(TimeoutError):
                    await asyncio.wait_for(process.wait(), _LEAVE_S)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def _host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    raise InputError(Fault("must be the HOST:PORT of a Ray head, such as head:6379", "--ray-address"))
