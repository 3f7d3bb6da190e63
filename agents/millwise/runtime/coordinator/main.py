"""The process that `CoordinatorProcess` starts. When it ends, it ends all that it has started."""

import asyncio
import io
import json
import logging
import os
import shutil
import signal
import socket
import sys
from contextlib import suppress

import psutil

from millwise.runtime import logs
from millwise.runtime.coordinator.link import Answering, Link

LEAVE_S = 5.0
"""After this long it stops waiting for Ray, whose head may be away for good."""

_log = logging.getLogger("millwise.runtime.coordinator.main")


async def _run(end: socket.socket, folder: str) -> None:
    link = await Link.over(end, first=False)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, link.close)
    answering = Answering(link)
    try:
        await answering.serve()
    except Exception:
        _log.exception("the coordinator has failed")
    link.close()
    family = psutil.Process().children(recursive=True)  # Ray does not wait for its workers and side agents
    with suppress(Exception):
        await asyncio.wait_for(answering.close(), LEAVE_S)
    _end([*family, *psutil.Process().children(recursive=True)])
    shutil.rmtree(folder, ignore_errors=True)  # the gateway may have been killed
    os.killpg(os.getpid(), signal.SIGKILL)  # no thread is waited for


def _end(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)


def main() -> None:
    descriptor, folder, log = json.loads(sys.argv[1])
    logs.configure(*log)
    for stream in (sys.stdout, sys.stderr):  # whole lines only, since the gateway writes there too
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(line_buffering=True, write_through=False)
    os.set_inheritable(descriptor, False)  # or the gateway would not see this process end
    asyncio.run(_run(socket.socket(fileno=descriptor), folder))


if __name__ == "__main__":
    main()
