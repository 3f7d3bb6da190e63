"""The process that `CoordinatorProcess` starts. When it ends, it ends all that it has started."""

import asyncio
import io
import json
import os
import pkgutil
import shutil
import signal
import sys
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress
from functools import partial

import psutil

from millwise.plant.plant import Plant
from millwise.runtime import logs
from millwise.runtime.agents.health import Agents
from millwise.runtime.coordinator.server import CoordinatorServer

LEAVE_S = 5.0
"""After this long it stops waiting for Ray, whose head may be away for good."""


async def _run(start_agents: Callable[[Plant], AbstractAsyncContextManager[Agents]], folder: str) -> None:
    loop, leave, server = asyncio.get_running_loop(), asyncio.Event(), CoordinatorServer(start_agents)
    loop.add_signal_handler(signal.SIGTERM, leave.set)
    loop.add_reader(sys.stdin, leave.set)  # the gateway writes nothing, so this is the end of its pipe
    await server.start(folder)
    await leave.wait()
    loop.remove_reader(sys.stdin)
    family = psutil.Process().children(recursive=True)  # Ray does not wait for its workers and side agents
    with suppress(Exception):
        await asyncio.wait_for(server.stop(), LEAVE_S)
    _end([*family, *psutil.Process().children(recursive=True)])
    shutil.rmtree(folder, ignore_errors=True)  # the gateway may have been killed
    os.killpg(os.getpid(), signal.SIGKILL)  # no thread is waited for


def _end(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)


def main() -> None:
    folder, log, starter, options = json.loads(sys.argv[1])
    logs.configure(*log)
    for stream in (sys.stdout, sys.stderr):  # whole lines only, since the gateway writes there too
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(line_buffering=True, write_through=False)
    asyncio.run(_run(partial(pkgutil.resolve_name(starter), folder=folder, **options), folder))


if __name__ == "__main__":
    main()
